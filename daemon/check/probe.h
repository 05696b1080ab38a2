/* Plays a current into the cell through the real loop, with all of its safety, and captures V. */
#pragma once

#include "daemon/loop/realtime.h"

/*
 * Opens the rig, lets the cell settle under the holding current, plays i_pa on top of that, and
 * closes the rig. A model runs on a virtual clock. At a missed tick v_mv is NaN, and i_pa is
 * changed to the current that went on flowing.
 */
bool probe_play(const struct rig *rig, struct realtime *realtime, float *i_pa, float *v_mv,
                size_t count, struct error *error) MUST_CHECK;

static inline size_t probe_ticks(const struct rig *rig, double time_ms)
{
    return (size_t)(time_ms * 1e6 / (double)rig->period_ns + 0.5);
}
