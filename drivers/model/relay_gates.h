/* The gates of the thalamic relay cell (Conrad & Jolivet, equations 4-26), from a table. */
#pragma once

#include <stddef.h>

#include "lib/base/macros.h"

enum relay_gate { NA_M, NA_H, K_N, A_M, A_H, T_M, T_H, H_O, RELAY_GATES };

enum {
    RELAY_LOWEST_MV = -150,
    RELAY_HIGHEST_MV = 100,
    RELAY_ROWS_PER_MV = 8,
    RELAY_ROWS = (RELAY_HIGHEST_MV - RELAY_LOWEST_MV) * RELAY_ROWS_PER_MV + 1,
};

/* One step at a fixed potential takes a gate x to x * keep + gain, which is exact. */
struct relay_rates {
    double keep[RELAY_GATES], gain[RELAY_GATES];
};

struct relay_table {
    struct relay_rates rows[RELAY_ROWS + 1]; /* one more, for the interpolation at the top */
};

void relay_table_fill(struct relay_table *table, double step_ms);

/* The row below a potential, and how far it is to the next. Beyond the table, that of its end. */
static inline const struct relay_rates *relay_table_row(const struct relay_table *table,
                                                        double v_mv, double *part)
{
    double place = (v_mv - RELAY_LOWEST_MV) * RELAY_ROWS_PER_MV;
    if (UNLIKELY(!(place >= 0 && place < RELAY_ROWS - 1)))
        place = place > 0 ? RELAY_ROWS - 1 : 0;
    int row = (int)place;
    *part = place - row;
    return &table->rows[row];
}

/* One step. Loop thread. */
static inline void relay_gates_step(const struct relay_table *table, double v_mv,
                                    double gates[restrict RELAY_GATES])
{
    double part;
    const struct relay_rates *low = relay_table_row(table, v_mv, &part), *high = low + 1;
    for (size_t gate = 0; gate < RELAY_GATES; gate++) {
        double below = gates[gate] * low->keep[gate] + low->gain[gate];
        double above = gates[gate] * high->keep[gate] + high->gain[gate];
        gates[gate] = below + part * (above - below);
    }
}

/* The gates that a step leaves as they are. Loop thread. */
void relay_gates_settle(const struct relay_table *table, double v_mv, double gates[RELAY_GATES]);
