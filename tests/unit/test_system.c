/* gclamp check's reading of the computer's settings, on a made-up /proc and /sys. */
#include "tests/unit/unit.h"

#include <ftw.h>

#include "daemon/check/system.h"
#include "lib/base/fs.h"
#include "lib/base/mem.h"

#define GOVERNOR "sys/devices/system/cpu/cpu3/cpufreq/scaling_governor"
#define CLOCK "sys/devices/system/clocksource/clocksource0/current_clocksource"

static char root[64];
static json_t *report;

static void put(const char *name, const char *text)
{
    struct error error;
    char *path = mem_printf("%s/%s", root, name), *folder = fs_beside(path, ".");
    assert_ok(fs_make_folder(folder, &error) && fs_write(path, text, strlen(text), &error), &error);
    free(folder);
    free(path);
}

static int make_ready_computer(void **state)
{
    (void)state;
    snprintf(root, sizeof root, P_tmpdir "/gclamp-XXXXXX");
    assert_non_null(mkdtemp(root));
    put("proc/sys/kernel/version", "#1 SMP PREEMPT_RT Debian\n");
    put("proc/sys/kernel/sched_rt_runtime_us", "950000\n");
    put("proc/sys/kernel/sched_rt_period_us", "1000000\n");
    put(GOVERNOR, "performance\n");
    put(CLOCK, "tsc\n");
    return 0;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *walk)
{
    (void)about, (void)kind, (void)walk;
    return remove(path);
}

static int remove_computer(void **state)
{
    (void)state;
    json_decref(report);
    report = NULL;
    return nftw(root, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static const char *found(const char *topic, const char *key, bool is_hardware)
{
    json_decref(report);
    report = finding_report_new();
    system_check(report, &(struct system_needs){root, .cpu = 3, .is_hardware = is_hardware});
    size_t index;
    json_t *finding;
    json_array_foreach (json_object_get(report, "findings"), index, finding)
        if (json_text_is(finding, "topic", topic))
            return json_get_text(finding, key);
    return "absent";
}

TEST(each_bad_setting_is_a_warning_with_its_cure)
{
    static const char *const cases[][4] = {
        {"kernel", "proc/sys/kernel/version", "#1 SMP PREEMPT_DYNAMIC\n", "linux-image-rt-amd64"},
        {"throttling", "proc/sys/kernel/sched_rt_runtime_us", "500000\n", "runtime_us=950000"},
        {"governor", GOVERNOR, "powersave\n", GOVERNOR},
        {"clock", CLOCK, "hpet\n", "tsc"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_string_not_equal(found(cases[i][0], "level", true), "warning");
        put(cases[i][1], cases[i][2]);
        assert_string_equal(found(cases[i][0], "level", true), "warning");
        assert_contains(found(cases[i][0], "cure", true), cases[i][3]);
    }
    put("proc/sys/kernel/sched_rt_runtime_us", "-1\n");
    assert_string_equal(found("throttling", "message", true), "off");
}

TEST(a_lack_of_priority_is_a_problem_only_for_a_board)
{
    assert_string_equal(found("privileges", "level", true), "problem");
    assert_false(json_get_flag(report, "ok"));
    assert_string_equal(found("privileges", "level", false), "warning");
    assert_true(json_get_flag(report, "ok"));
}

#define ON_A_READY_COMPUTER(test) \
    cmocka_unit_test_setup_teardown(test, make_ready_computer, remove_computer)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_A_READY_COMPUTER(each_bad_setting_is_a_warning_with_its_cure),
        ON_A_READY_COMPUTER(a_lack_of_priority_is_a_problem_only_for_a_board),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
