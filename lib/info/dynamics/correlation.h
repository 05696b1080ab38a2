/* Pearson's r, and a permutation test that holds for autocorrelated series. Any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct correlation {
    double r;       /* NaN if either series is constant or holds a NaN */
    double p_value; /* two-sided; NaN with r, or with no permutations */
};

/*
 * The permutations are circular shifts of one series against the other, which keep the order
 * within each. Shuffling single samples would treat neighbours as independent evidence.
 */
struct correlation correlation_test(const double *a, const double *b, size_t count,
                                    size_t permutations, uint64_t seed);
