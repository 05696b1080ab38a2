/* What the loop checks at every tick, and the faults that stop it. */
#pragma once

#include <math.h>
#include <stdlib.h>

#include "drivers/device.h"

enum fault_cause {
    FAULT_NONE,
    FAULT_DISARMED, /* an orderly stop */
    FAULT_ENDED,    /* a replayed recording ran out; orderly too */
    FAULT_SATURATED,
    FAULT_NOT_FINITE,
    FAULT_VOLTAGE,
    FAULT_CURRENT,
    FAULT_OSCILLATION,
    FAULT_OVERRUN,
    FAULT_STALL,
    FAULT_DETACHED,
    FAULT_DEVICE,
    FAULT_OVERFLOW,
    FAULT_RECORDER,
    FAULT_GUARDIAN,
};

struct fault {
    enum fault_cause cause;
    double value; /* what tripped it: mV, pA, ms or a share */
};

static inline bool fault_needs_rearming(enum fault_cause cause)
{
    return cause > FAULT_ENDED;
}

/* Counts quick swings in a row. */
struct swing_counter {
    double size, direction, extreme;
    int64_t turned_tick;
    int count;
};

struct safety {
    struct rig_limits limits;
    double min_pa, max_pa;
    int64_t period_ns, ticks_per_s, quick_ticks;
    int64_t ticks_at_limit; /* without a break */
    int64_t window_start_tick, missed_in_window, longest_gap;
    struct swing_counter v_swings, i_swings;
};

void safety_init(struct safety *safety, const struct rig *rig, const struct device *device);

/* The cause's name on the wire, and a sentence that says what to do about it. Any thread. */
const char *fault_name(enum fault_cause cause);
void fault_explain(const struct fault *fault, const struct rig *rig, struct error *error);

/* The rest is for the loop thread. */

struct fault fault_of_device(enum device_status status);
struct fault safety_check_missed(struct safety *safety, int64_t tick, int64_t missed);

static inline struct fault safety_check_voltage(const struct safety *safety, double v_mv)
{
    if (v_mv >= safety->limits.v_min_mv && v_mv <= safety->limits.v_max_mv)
        return (struct fault){FAULT_NONE, 0};
    return (struct fault){isfinite(v_mv) ? FAULT_VOLTAGE : FAULT_NOT_FINITE, v_mv};
}

/* Holds *i_pa within the limit. */
static inline struct fault safety_limit_current(struct safety *safety, double *i_pa, uint32_t ticks)
{
    double asked_pa = *i_pa;
    if (asked_pa >= safety->min_pa && asked_pa <= safety->max_pa) {
        safety->ticks_at_limit = 0;
        return (struct fault){FAULT_NONE, 0};
    }
    *i_pa = asked_pa > 0 ? safety->max_pa : safety->min_pa;
    safety->ticks_at_limit += safety->ticks_at_limit ? ticks : 1;
    bool too_long = safety->ticks_at_limit * safety->period_ns > safety->limits.time_at_limit_ns;
    return (struct fault){!isfinite(asked_pa) ? FAULT_NOT_FINITE
                          : too_long          ? FAULT_CURRENT
                                              : FAULT_NONE,
                          asked_pa};
}

enum { SWINGS_OF_AN_OSCILLATION = 12 };

static inline bool swings_oscillate(struct swing_counter *swings, double value, int64_t tick,
                                    int64_t quick_ticks)
{
    double retreat = (swings->extreme - value) * swings->direction;
    if (!UNLIKELY(retreat >= swings->size)) {
        swings->extreme = retreat < 0 ? value : swings->extreme;
        return false;
    }
    swings->count = llabs(tick - swings->turned_tick) <= quick_ticks ? swings->count + 1 : 0;
    swings->direction = -swings->direction;
    swings->extreme = value;
    swings->turned_tick = tick;
    return swings->count >= SWINGS_OF_AN_OSCILLATION;
}

/*
 * Unstable feedback grows until V swings widely or the current bounces off its limit, so both are
 * watched. A spike has two quick swings, but no neuron makes twelve in a row.
 */
static inline struct fault safety_check_oscillation(struct safety *safety, int64_t tick,
                                                    double v_mv, double i_pa)
{
    bool in_v = swings_oscillate(&safety->v_swings, v_mv, tick, safety->quick_ticks);
    bool in_i = swings_oscillate(&safety->i_swings, i_pa, tick, safety->quick_ticks);
    return (struct fault){in_v || in_i ? FAULT_OSCILLATION : FAULT_NONE, v_mv};
}
