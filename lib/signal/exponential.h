/* Least-squares fit of one decaying exponential to evenly spaced samples. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* y[n] = offset + amplitude exp(-n / tau), with tau in samples. */
struct exponential {
    double offset, amplitude, tau;
    double residual; /* root mean square */
};

/*
 * Seeks tau from 1 sample to 100 times `count`. The offset is 0 unless `with_offset`. NaN samples
 * are left out; with fewer than 4 others, the result is all NaN.
 */
struct exponential exponential_fit(const double *y, size_t count, bool with_offset);
