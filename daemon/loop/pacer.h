/*
 * Waits for each tick: sleeps, then spins the last part. The kernel stops a SCHED_FIFO thread for
 * 50 ms of every second in which it never rests, so the spin is only as long as leaves some rest.
 * Where a tick is too short to sleep in, it spins throughout and takes that rest in one piece every
 * 2 ms, which misses about 9% of the ticks; or takes none, if throttling is off.
 * All for the thread that waits.
 */
#pragma once

#include <stdint.h>

enum pacing {
    PACING_SLEEP, /* spares a processor, and is some tens of µs late */
    PACING_THROTTLED,
    PACING_UNTHROTTLED,
};

struct pacer {
    int64_t period_ns, due_ns;
    int64_t spin_ns, longest_spin_ns;
    int64_t review_ns, reviewed_ns, reviewed_cpu_ns;
    int64_t missed; /* since the last review */
    int bad_reviews;
    int64_t rest_ns; /* when the next rest in one piece is due */
    enum pacing pacing;
};

struct wake {
    int64_t missed; /* whole ticks that went by, and are skipped */
    int64_t at_ns;
    int64_t lateness_ns; /* after the tick that was due, so a stall shows in full */
};

void pacer_start(struct pacer *pacer, int64_t period_ns, enum pacing pacing);
/* Makes the next tick due one period from now. */
void pacer_restart(struct pacer *pacer);
struct wake pacer_wait(struct pacer *pacer);
