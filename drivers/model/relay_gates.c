#include "drivers/model/relay_gates.h"

#include <math.h>

#define NA_SHIFT_MV (-60.1)
#define K_SHIFT_MV (-62.5)

struct kinetics {
    double steady, tau_ms;
};

static double falling(double x)
{
    return 1 / (1 + exp(x));
}

/* x / (exp(x / scale) - 1), with its limit at 0. */
static double ramp(double x, double scale)
{
    return x == 0 ? scale : x / expm1(x / scale);
}

/* Equation 19. */
static struct kinetics from_rates(double alpha, double beta)
{
    return (struct kinetics){alpha / (alpha + beta), 1 / (alpha + beta)};
}

static void kinetics_at(double v, struct kinetics gates[RELAY_GATES])
{
    /* Equations 20-23 and 25-26. */
    double na = v - NA_SHIFT_MV, k = v - K_SHIFT_MV;
    gates[NA_M] = from_rates(0.32 * ramp(13.1 - na, 4), 0.28 * ramp(na - 40.1, 5));
    gates[NA_H] = from_rates(0.128 * exp((17 - na) / 18), 4 * falling((40 - na) / 5));
    gates[K_N] = from_rates(0.032 * ramp(15 - k, 5), 0.5 * exp((10 - k) / 40));

    /* Equations 8-11. */
    gates[A_M].steady = falling(-(v + 60) / 8.5);
    gates[A_M].tau_ms = 0.1 + 0.27 / (exp((v + 35.8) / 19.7) + exp(-(v + 79.7) / 12.7));
    gates[A_H].steady = falling((v + 78) / 6);
    gates[A_H].tau_ms = v < -63 ? 0.27 / (exp((v + 46) / 5) + exp(-(v + 238) / 37.5)) : 5.1;

    /* Equations 13-16. */
    gates[T_M].steady = falling(-(v + 57) / 6.2);
    gates[T_M].tau_ms = 0.13 + 0.22 / (exp(-(v + 132) / 16.7) + exp((v + 16.8) / 18.2));
    gates[T_H].steady = falling((v + 83) / 4);
    gates[T_H].tau_ms = 8.2 + (56.6 + 0.27 * exp((v + 115.2) / 5)) * falling((v + 86) / 3.2);

    /* Equation 4. */
    gates[H_O].steady = falling((v + 75) / 5.5);
    gates[H_O].tau_ms = 1 / (exp(-14.59 - 0.086 * v) + exp(-1.87 + 0.0701 * v));
}

void relay_table_fill(struct relay_table *table, double step_ms)
{
    for (int row = 0; row <= RELAY_ROWS; row++) {
        struct kinetics gates[RELAY_GATES];
        kinetics_at(RELAY_LOWEST_MV + (double)row / RELAY_ROWS_PER_MV, gates);
        for (size_t gate = 0; gate < RELAY_GATES; gate++) {
            double settling = -expm1(-step_ms / gates[gate].tau_ms);
            table->rows[row].keep[gate] = 1 - settling;
            table->rows[row].gain[gate] = settling * gates[gate].steady;
        }
    }
}

void relay_gates_settle(const struct relay_table *table, double v_mv, double gates[RELAY_GATES])
{
    double part;
    const struct relay_rates *low = relay_table_row(table, v_mv, &part), *high = low + 1;
    for (size_t gate = 0; gate < RELAY_GATES; gate++) {
        double keep = low->keep[gate] + part * (high->keep[gate] - low->keep[gate]);
        double gain = low->gain[gate] + part * (high->gain[gate] - low->gain[gate]);
        gates[gate] = gain / (1 - keep);
    }
}
