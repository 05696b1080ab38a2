/* How long a cell is left with a stale current when the daemon is killed, or hangs. */
#include "tests/bench/bench.h"

#include <math.h>

#include "tests/unit/mock_device.h"

enum { TRIALS = 25 };

static double reaction_ms(int signal_number, int trial)
{
    struct mock *mock = mock_new();
    pid_t daemon = mock_daemon(mock, true);
    /* At every phase of the guardian's looks. */
    clock_sleep_ns(10 * NS_PER_MS + trial * 200 * NS_PER_US);
    mock->i_pa = MOCK_LIVE_PA;
    int64_t start_ns = clock_now_ns();
    kill(daemon, signal_number);
    (void)eventually(mock->i_pa == MOCK_SAFE_PA);
    mock_finish(mock, daemon);
    return mock_is_safe(mock) ? ns_to_ms(mock->safe_ns - start_ns) : INFINITY;
}

static void report(const char *name, int signal_number)
{
    double times_ms[TRIALS];
    for (int trial = 0; trial < TRIALS; trial++)
        times_ms[trial] = reaction_ms(signal_number, trial);
    char what[80];
    snprintf(what, sizeof what, "%s to safe output, median", name);
    bench_report(what, gsl_stats_median(times_ms, 1, TRIALS), "ms", NULL, 0, NULL);
    snprintf(what, sizeof what, "%s to safe output, worst of %d", name, TRIALS);
    bench_report(what, gsl_stats_max(times_ms, 1, TRIALS), "ms", "<=", 50, "Comedi alone: never");
}

int main(void)
{
    report("SIGKILL", SIGKILL);
    report("SIGSTOP", SIGSTOP);
    return 0;
}
