/* A cell's passive properties, from its response to a small step of current. */
#pragma once

#include <stddef.h>

/* A value is NaN where the response cannot tell it. */
struct pulse_fit {
    double resting_mv;
    double resistance_mohm; /* the whole steady deflection, series_mohm included */
    double capacitance_pf, tau_ms;
    double series_mohm; /* the jump at the onset: electrode that is not compensated */
    double onset_mohm;  /* the largest departure from the membrane's curve in the first 1 ms */
    double noise_mv;    /* standard deviation before the step */
};

/*
 * `v_mv` holds `before` samples at rest, then `during` samples of the step. v_mv[before] is read
 * in the tick that first writes the step, and so does not show it yet. NaN samples are left out.
 */
struct pulse_fit pulse_fit(const float *v_mv, size_t before, size_t during, double step_pa,
                           double dt_ms);
