/* Local information dynamics of pair 1 of Wollstadt et al., and of generated trains of its size. */
#include "tests/bench/bench.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/fs.h"
#include "lib/base/mem.h"
#include "lib/formats/spike_file.h"
#include "lib/info/bins.h"
#include "lib/info/dynamics/pair.h"
#include "lib/info/synth.h"

struct subject {
    const char *name;
    char *paths[2];
};

static void search(void *argument)
{
    const struct spikes *spikes = argument;
    struct pair_settings settings = pair_defaults();
    size_t bins = bins_spanned(&spikes[0], &spikes[1], settings.bin_ns);
    struct train source = train_from_spikes(&spikes[0], settings.bin_ns, bins);
    struct train target = train_from_spikes(&spikes[1], settings.bin_ns, bins);
    struct embedding embedding;
    embedding_for_storage(&embedding, &source, &settings.storage, settings.test, 1);
    embedding_for_transfer(&embedding, &source, &target, &settings.source, &settings.target,
                           settings.test);
    train_free(&source);
    train_free(&target);
}

static const char *setting(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value ? value : fallback;
}

static bool run_command(const struct subject *subject, struct rusage *usage)
{
    char *program = mem_printf("%s/gclamp", setting("GCLAMP_BUILD", "build"));
    char *words[] = {program, "dynamics", subject->paths[0], subject->paths[1], "--json", NULL};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child;
    int status;
    bool ok = !posix_spawn(&child, program, &actions, NULL, words, environ) &&
              wait4(child, &status, 0, usage) == child && status == 0;
    posix_spawn_file_actions_destroy(&actions);
    free(program);
    return ok;
}

static double seconds(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static void report(const struct subject *subject, const char *what, double value, const char *unit,
                   double target, const char *baseline)
{
    char *label = mem_printf("%s: %s", subject->name, what);
    bench_report(label, value, unit, "<=", target, baseline);
    free(label);
}

static bool measure(const struct subject *subject, struct error *error)
{
    double cpu_s[BENCH_RUNS], peak_mb = 0;
    for (int run = 0; run < BENCH_RUNS; run++) {
        struct rusage usage;
        if (!run_command(subject, &usage))
            return error_failed(error, "gclamp dynamics failed");
        cpu_s[run] = seconds(usage.ru_utime) + seconds(usage.ru_stime);
        peak_mb = MAX_OF(peak_mb, (double)usage.ru_maxrss * 1024 / 1e6);
    }
    report(subject, "whole command, 1000 permutations", gsl_stats_median(cpu_s, 1, BENCH_RUNS),
           "s CPU", 2, "IDTxl: an estimated half hour");
    report(subject, "peak memory", peak_mb, "MB", 100, NULL);

    struct spikes spikes[2] = {0};
    bool ok = spike_file_read(subject->paths[0], NULL, &spikes[0], error) &&
              spike_file_read(subject->paths[1], NULL, &spikes[1], error);
    if (ok)
        report(subject, "embedding search", bench_cpu_s(search, spikes), "s CPU", 0.15,
               "IDTxl 1.4: one lag after 146 s");
    spikes_free(&spikes[0]);
    spikes_free(&spikes[1]);
    return ok;
}

static bool save(struct spikes *spikes, const char *path, struct error *error)
{
    struct buffer text = {0};
    buffer_puts(&text, "# time (s)\n");
    for (size_t i = 0; i < spikes->count; i++)
        buffer_printf(&text, "%.7f\n", ns_to_s(spikes->t_ns[i]));
    bool ok = fs_write(path, text.data, text.size, error);
    buffer_free(&text);
    spikes_free(spikes);
    return ok;
}

static bool generate(const struct subject *subject, struct error *error)
{
    const int64_t duration_ns = 710600 * NS_PER_MS;
    const struct synth_channel synapse = {.failure = 0.8,
                                          .spontaneous = 0.005,
                                          .bin_ns = NS_PER_MS,
                                          .delay_ns = 3 * NS_PER_MS,
                                          .jitter_ns = NS_PER_MS / 2};
    struct spikes trial = {0}, source = {0}, target = {0};
    synth_retina(&trial, 29, duration_ns, 1);
    synth_transmit(&source, &target, &trial, duration_ns, 1, &synapse, 2);
    spikes_free(&trial);
    return save(&source, subject->paths[0], error) && save(&target, subject->paths[1], error);
}

int main(void)
{
    const char *build = setting("GCLAMP_BUILD", "build");
    const char *data = setting("GCLAMP_REFERENCE_DATA", "../shared/data");
    struct subject generated = {"generated, 710,600 bins",
                                {mem_printf("%s/tests/bench/dynamics_source.txt", build),
                                 mem_printf("%s/tests/bench/dynamics_target.txt", build)}};
    struct subject recorded = {
        "pair 1",
        {mem_printf("%s/pairs/pair01_rgc.txt", data), mem_printf("%s/pairs/pair01_lgn.txt", data)}};
    struct error error;
    bool ok = generate(&generated, &error) && measure(&generated, &error);
    if (ok && fs_exists(recorded.paths[0]))
        ok = measure(&recorded, &error);
    else if (ok)
        puts("pair 1: skipped, since the public recordings are absent");
    if (!ok)
        fprintf(stderr, "%s\n", error.message);
    for (int i = 0; i < 2; i++) {
        free(generated.paths[i]);
        free(recorded.paths[i]);
    }
    return !ok;
}
