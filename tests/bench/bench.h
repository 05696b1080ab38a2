/* What every benchmark in C includes. */
#pragma once

#include <gsl/gsl_statistics_double.h>
#include <stdbool.h>
#include <stdio.h>

#include "lib/base/clock.h"

enum { BENCH_RUNS = 7 };

/* The median CPU time of a piece of work, in seconds. */
static inline double bench_cpu_s(void (*work)(void *), void *argument)
{
    double times_s[BENCH_RUNS];
    for (int run = 0; run < BENCH_RUNS; run++) {
        int64_t start_ns = clock_read_ns(CLOCK_PROCESS_CPUTIME_ID);
        work(argument);
        times_s[run] = ns_to_s(clock_read_ns(CLOCK_PROCESS_CPUTIME_ID) - start_ns);
    }
    return gsl_stats_median(times_s, 1, BENCH_RUNS);
}

/* One row of the table that run.py lays out. `relation` is "<=" or ">="; NULL for no target. */
static inline void bench_report(const char *what, double value, const char *unit,
                                const char *relation, double target, const char *baseline)
{
    printf("%s\t%g\t%s\t%s\t%g\t%s\n", what, value, unit, relation ? relation : "", target,
           baseline ? baseline : "");
}
