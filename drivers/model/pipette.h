/*
 * A model's electrode: a resistance in series with the cell, and a capacitance to the bath at the
 * amplifier's end. Either may be 0. Its time constant is near the step, so a step is solved exactly
 * for a membrane potential that moves in a straight line. Loop thread.
 */
#pragma once

#include <math.h>

struct pipette {
    double resistance_gohm;
    double settling;    /* the share of the way to its final value that the drop goes in a step */
    double charging_ns; /* capacitance x settling / step */
    double lag;         /* time constant x settling / step */
    double load_pf;     /* the capacitance that the cell must charge beside its own */
    double v_mv;        /* what the amplifier reads */
};

static inline struct pipette pipette_make(double resistance_mohm, double capacitance_pf,
                                          double step_ms)
{
    double tau_ms = resistance_mohm * 1e-3 * capacitance_pf;
    double settling = tau_ms > 0 ? -expm1(-step_ms / tau_ms) : 1;
    double lag = tau_ms * settling / step_ms;
    return (struct pipette){
        .resistance_gohm = resistance_mohm * 1e-3,
        .settling = settling,
        .charging_ns = capacitance_pf * settling / step_ms,
        .lag = lag,
        .load_pf = capacitance_pf * (1 - lag),
    };
}

/* How far the reading is from where the command will take it. */
static inline double pipette_gap_mv(const struct pipette *pipette, double command_pa,
                                    double membrane_mv)
{
    return membrane_mv + pipette->resistance_gohm * command_pa - pipette->v_mv;
}

/* The mean current over the next step into the cell and `load_pf`. */
static inline double pipette_current_pa(const struct pipette *pipette, double command_pa,
                                        double gap_mv)
{
    return command_pa - pipette->charging_ns * gap_mv;
}

/* Ends a step in which the membrane moved by `change_mv`. */
static inline void pipette_follow(struct pipette *pipette, double gap_mv, double change_mv)
{
    pipette->v_mv += pipette->settling * gap_mv + (1 - pipette->lag) * change_mv;
}
