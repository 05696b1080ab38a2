#include "daemon/loop/pacer.h"

#include <stdbool.h>
#include <sys/prctl.h>

#include "lib/base/clock.h"
#include "lib/base/macros.h"

#define LONGEST_SPIN_NS (200 * NS_PER_US)
#define REVIEW_EVERY_NS (20 * NS_PER_MS)
/* The kernel's default allows 0.95. */
#define MOST_CPU_SHARE 0.9
#define REST_NS (140 * NS_PER_US)
#define REST_EVERY_NS (2 * NS_PER_MS)
/* Only a tick this short can be shorter than a wake-up. */
#define SHORT_TICK_NS (25 * NS_PER_US)
enum { BAD_REVIEWS = 3 };

void pacer_start(struct pacer *pacer, int64_t period_ns, enum pacing pacing)
{
    bool spin = pacing != PACING_SLEEP;
    prctl(PR_SET_TIMERSLACK, 1);
    *pacer = (struct pacer){.period_ns = period_ns, .rest_ns = INT64_MAX, .pacing = pacing};
    pacer->longest_spin_ns = spin ? MIN_OF(period_ns, LONGEST_SPIN_NS) : 0;
    pacer->spin_ns = MIN_OF(pacer->longest_spin_ns, period_ns / 2);
    pacer->reviewed_ns = clock_now_ns();
    pacer->reviewed_cpu_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID);
    pacer->review_ns = spin ? pacer->reviewed_ns + REVIEW_EVERY_NS : INT64_MAX;
    pacer_restart(pacer);
}

void pacer_restart(struct pacer *pacer)
{
    pacer->due_ns = clock_now_ns() + pacer->period_ns;
}

/* Whether sleeping keeps missing more ticks than resting in one piece would. */
static bool sleep_is_too_slow(struct pacer *pacer, int64_t now_ns)
{
    double missed_share =
        (double)(pacer->missed * pacer->period_ns) / (double)(now_ns - pacer->reviewed_ns);
    double bearable = pacer->pacing == PACING_THROTTLED ? 0.15 : 0;
    pacer->bad_reviews = missed_share > bearable ? pacer->bad_reviews + 1 : 0;
    pacer->missed = 0;
    return pacer->period_ns < SHORT_TICK_NS && pacer->bad_reviews >= BAD_REVIEWS;
}

/* Moves the spin towards the length at which the thread takes its full share, and no more. */
static void review(struct pacer *pacer, int64_t now_ns)
{
    if (sleep_is_too_slow(pacer, now_ns)) {
        pacer->spin_ns = pacer->period_ns;
        pacer->rest_ns = pacer->pacing == PACING_THROTTLED ? now_ns : INT64_MAX;
        pacer->review_ns = INT64_MAX;
        return;
    }
    int64_t cpu_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID);
    double share =
        (double)(cpu_ns - pacer->reviewed_cpu_ns) / (double)(now_ns - pacer->reviewed_ns);
    int64_t spin_ns =
        pacer->spin_ns + (int64_t)((MOST_CPU_SHARE - share) * (double)pacer->period_ns / 2);
    pacer->spin_ns = spin_ns < 0 ? 0 : MIN_OF(spin_ns, pacer->longest_spin_ns);
    pacer->reviewed_ns = now_ns;
    pacer->reviewed_cpu_ns = cpu_ns;
    pacer->review_ns = now_ns + REVIEW_EVERY_NS;
}

struct wake pacer_wait(struct pacer *pacer)
{
    int64_t now_ns = clock_now_ns();
    if (UNLIKELY(now_ns >= pacer->review_ns))
        review(pacer, now_ns);
    int64_t wake_ns = pacer->due_ns - pacer->spin_ns;
    if (UNLIKELY(now_ns >= pacer->rest_ns)) {
        wake_ns = now_ns + REST_NS;
        pacer->rest_ns = now_ns + REST_EVERY_NS;
    }
    if (now_ns < wake_ns) {
        struct timespec until = clock_timespec(wake_ns);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
    }
    while ((now_ns = clock_now_ns()) < pacer->due_ns)
        ;
    struct wake wake = {.at_ns = now_ns, .lateness_ns = now_ns - pacer->due_ns};
    if (UNLIKELY(wake.lateness_ns >= pacer->period_ns))
        wake.missed = wake.lateness_ns / pacer->period_ns;
    pacer->missed += wake.missed;
    pacer->due_ns += (wake.missed + 1) * pacer->period_ns;
    return wake;
}
