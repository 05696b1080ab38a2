/*
 * Waits for each tick: sleeps, then spins the last part. The kernel stops a SCHED_FIFO thread for
 * 50 ms of every second in which it never rests, so the spin is only as long as leaves some rest.
 * All for the thread that waits.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct pacer {
    int64_t period_ns, due_ns;
    int64_t spin_ns, longest_spin_ns;
    int64_t review_ns, reviewed_ns, reviewed_cpu_ns;
};

struct wake {
    int64_t missed; /* whole ticks that went by, and are skipped */
    int64_t at_ns;
    int64_t lateness_ns; /* after the tick that was due, so a stall shows in full */
};

/* Without `spin` it only sleeps, which spares a processor and is some tens of µs late. */
void pacer_start(struct pacer *pacer, int64_t period_ns, bool spin);
/* Makes the next tick due one period from now. */
void pacer_restart(struct pacer *pacer);
struct wake pacer_wait(struct pacer *pacer);
