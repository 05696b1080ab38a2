#include "daemon/loop/pacer.h"

#include <sys/prctl.h>

#include "lib/base/clock.h"
#include "lib/base/macros.h"

#define LONGEST_SPIN_NS (200 * NS_PER_US)
#define REVIEW_EVERY_NS (20 * NS_PER_MS)
/* The kernel's default allows 0.95. */
#define MOST_CPU_SHARE 0.9

void pacer_start(struct pacer *pacer, int64_t period_ns, bool spin)
{
    prctl(PR_SET_TIMERSLACK, 1);
    *pacer = (struct pacer){.period_ns = period_ns};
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

/* Moves the spin towards the length at which the thread takes its full share, and no more. */
static void review(struct pacer *pacer, int64_t now_ns)
{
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
    if (now_ns < pacer->due_ns - pacer->spin_ns) {
        struct timespec until = clock_timespec(pacer->due_ns - pacer->spin_ns);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
    }
    while ((now_ns = clock_now_ns()) < pacer->due_ns)
        ;
    struct wake wake = {.at_ns = now_ns, .lateness_ns = now_ns - pacer->due_ns};
    if (UNLIKELY(wake.lateness_ns >= pacer->period_ns))
        wake.missed = wake.lateness_ns / pacer->period_ns;
    pacer->due_ns += (wake.missed + 1) * pacer->period_ns;
    return wake;
}
