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
