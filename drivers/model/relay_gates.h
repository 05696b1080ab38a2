/* The gates of the thalamic relay cell (Conrad & Jolivet, equations 4-26), from a table. */
#pragma once

#include <stddef.h>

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

/* Beyond the table, the rates are those at its ends. Loop thread. */
static inline struct relay_rates relay_table_at(const struct relay_table *table, double v_mv)
{
    double place = (v_mv - RELAY_LOWEST_MV) * RELAY_ROWS_PER_MV;
    if (__builtin_expect(!(place >= 0 && place < RELAY_ROWS - 1), 0))
        place = place > 0 ? RELAY_ROWS - 1 : 0;
    int row = (int)place;
    double part = place - row;
    const struct relay_rates *low = &table->rows[row], *high = low + 1;
    struct relay_rates rates;
    for (size_t gate = 0; gate < RELAY_GATES; gate++) {
        rates.keep[gate] = low->keep[gate] + part * (high->keep[gate] - low->keep[gate]);
        rates.gain[gate] = low->gain[gate] + part * (high->gain[gate] - low->gain[gate]);
    }
    return rates;
}
