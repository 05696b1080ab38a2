/* The direct method on a graded signal (Zbili & Rama 2021, equations 2 and 3). Any thread. */
#pragma once

#include "lib/info/direct_live.h"

enum { GRADED_MAX_SAMPLES = 5000000 };

/* Trials in rows. */
struct graded {
    const double *values; /* finite */
    size_t rows, columns;
};

/* Bits a sample. */
struct graded_result {
    struct entropies plain, in_data; /* at the given levels and word length */
    struct entropies limit;          /* in data, then in levels, then in word length */
    struct entropy_trends by_data, by_length;
    struct direct_reading reading;
};

/* The longest word of so many levels that fits 64 bits. */
size_t graded_longest_word(size_t levels);
/*
 * The levels, at most 256, are halved down to 2, and that extrapolation is quadratic in 1/levels
 * where there are three or more such steps. The signal has two rows or more, of at least `length`
 * samples.
 */
void graded_estimate(const struct graded *signal, size_t levels, size_t length,
                     struct graded_result *result);
