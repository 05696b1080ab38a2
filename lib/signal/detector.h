/*
 * A spike is an upward crossing of a threshold. The detector arms once V is below the threshold
 * by the hysteresis, so a trace that starts in mid-spike does not count it. Any thread.
 */
#pragma once

#include <stdbool.h>

#define DETECTOR_THRESHOLD "-20 mV"
#define DETECTOR_HYSTERESIS "5 mV"

struct detector {
    double threshold_mv, hysteresis_mv;
    bool armed;
};

static inline bool detector_step(struct detector *detector, double v_mv)
{
    bool spike = detector->armed && v_mv >= detector->threshold_mv;
    if (spike)
        detector->armed = false;
    else if (v_mv < detector->threshold_mv - detector->hysteresis_mv)
        detector->armed = true;
    return spike;
}
