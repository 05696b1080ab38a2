/* The arithmetic of entropies from counts. Any thread. */
#pragma once

#include <math.h>
#include <stdint.h>

enum { ENTROPY_TABLE_SIZE = 2048 };

extern double entropy_table[ENTROPY_TABLE_SIZE];

/* n log2 n. N counts have N·H = entropy_term(N) - the sum of their terms. */
static inline double entropy_term(uint64_t n)
{
    return n < ENTROPY_TABLE_SIZE ? entropy_table[n] : (double)n * log2((double)n);
}

/* N·H of `count` binary outcomes, in bits. */
static inline double entropy_split(uint64_t count, uint64_t ones)
{
    return entropy_term(count) - entropy_term(ones) - entropy_term(count - ones);
}

/*
 * What the last of `count` outcomes added to N·H, if `alike` of them are of its kind. Past the
 * table it takes one logarithm in place of four, and errs by less than 2e-8 bits.
 */
static inline double entropy_growth(uint32_t count, uint32_t alike)
{
    if (alike >= ENTROPY_TABLE_SIZE)
        return log2((count - 0.5) / (alike - 0.5));
    return entropy_term(count) - entropy_term(count - 1) - entropy_table[alike] +
           entropy_table[alike - 1];
}
