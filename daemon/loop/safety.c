#include "daemon/loop/safety.h"

#include "lib/base/clock.h"

/* Half a period at 700 Hz. */
#define QUICK_SWING_NS (700 * NS_PER_US)

void safety_init(struct safety *safety, const struct rig *rig, const struct device *device)
{
    *safety = (struct safety){
        .limits = rig->limits,
        .min_pa = fmax(-rig->limits.current_pa, device->min_pa),
        .max_pa = fmin(rig->limits.current_pa, device->max_pa),
        .period_ns = rig->period_ns,
        .ticks_per_s = NS_PER_S / rig->period_ns,
        .quick_ticks = MAX_OF(QUICK_SWING_NS / rig->period_ns, 3),
        .v_swings = {.size = rig->limits.oscillation_mv, .direction = 1},
    };
    safety->i_swings =
        (struct swing_counter){.size = (safety->max_pa - safety->min_pa) / 4, .direction = 1};
}

struct fault fault_of_device(enum device_status status)
{
    static const enum fault_cause causes[] = {
        [DEVICE_OK] = FAULT_NONE,           [DEVICE_SATURATED] = FAULT_SATURATED,
        [DEVICE_DETACHED] = FAULT_DETACHED, [DEVICE_FAILED] = FAULT_DEVICE,
        [DEVICE_ENDED] = FAULT_ENDED,
    };
    return (struct fault){causes[status], 0};
}

struct fault safety_check_missed(struct safety *safety, int64_t tick, int64_t missed)
{
    if (missed * safety->period_ns >= safety->limits.stall_ns)
        return (struct fault){FAULT_STALL, ns_to_ms(missed * safety->period_ns)};
    if (tick < safety->window_start_tick ||
        tick - safety->window_start_tick >= safety->ticks_per_s) {
        safety->window_start_tick = tick;
        safety->missed_in_window = safety->longest_gap = 0;
    }
    /* The longest gap is left out: one gap is a stall, not an overrun. */
    safety->missed_in_window += MIN_OF(missed, safety->longest_gap);
    safety->longest_gap = MAX_OF(missed, safety->longest_gap);
    double share = (double)safety->missed_in_window / (double)safety->ticks_per_s;
    return (struct fault){share > safety->limits.missed_share ? FAULT_OVERRUN : FAULT_NONE, share};
}

const char *fault_name(enum fault_cause cause)
{
    static const char *const names[] = {
        [FAULT_NONE] = "none",
        [FAULT_DISARMED] = "disarmed",
        [FAULT_ENDED] = "ended",
        [FAULT_SATURATED] = "saturated",
        [FAULT_NOT_FINITE] = "not-finite",
        [FAULT_VOLTAGE] = "voltage",
        [FAULT_CURRENT] = "current",
        [FAULT_OSCILLATION] = "oscillation",
        [FAULT_OVERRUN] = "overrun",
        [FAULT_STALL] = "stall",
        [FAULT_DETACHED] = "detached",
        [FAULT_DEVICE] = "device",
        [FAULT_OVERFLOW] = "overflow",
        [FAULT_RECORDER] = "recorder",
        [FAULT_GUARDIAN] = "guardian",
    };
    return names[cause];
}

void fault_explain(const struct fault *fault, const struct rig *rig, struct error *error)
{
    static const char *const sentences[] = {
        [FAULT_NONE] = "nothing went wrong",
        [FAULT_DISARMED] = "the daemon was disarmed",
        [FAULT_ENDED] = "the replayed recording ended",
        [FAULT_SATURATED] = "the input is saturated: check the seal, the wiring and input_range",
        [FAULT_NOT_FINITE] = "the potential or the current was not a finite number",
        [FAULT_OSCILLATION] = "the feedback began to oscillate: lower the gain, or raise the rate",
        [FAULT_DETACHED] = "the device was detached: attach it again",
        [FAULT_DEVICE] = "the device reported an error",
        [FAULT_OVERFLOW] = "the loop's frames were not collected in time, and would have been lost",
        [FAULT_RECORDER] = "the recording could not be written",
        [FAULT_GUARDIAN] = "the guardian process has died",
    };
    const struct rig_limits *limits = &rig->limits;
    if (fault->cause == FAULT_VOLTAGE)
        error_failed(error, "the potential, %.1f mV, left the voltage window of %g to %g mV",
                     fault->value, limits->v_min_mv, limits->v_max_mv);
    else if (fault->cause == FAULT_CURRENT)
        error_failed(error,
                     "the current stayed at its limit for over %g ms, with %.0f pA asked for: "
                     "lower the gain",
                     ns_to_ms(limits->time_at_limit_ns), fault->value);
    else if (fault->cause == FAULT_OVERRUN)
        error_failed(error,
                     "sustained overrun: the loop missed %.0f%% of a second's ticks; lower the "
                     "rate, and run gclamp check",
                     100 * fault->value);
    else if (fault->cause == FAULT_STALL)
        error_failed(error, "the loop stalled for %.1f ms or more; run gclamp check", fault->value);
    else
        error_failed(error, "%s", sentences[fault->cause]);
}
