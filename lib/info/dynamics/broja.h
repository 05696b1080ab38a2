/*
 * The partial information decomposition of Bertschinger et al. (2014), for a binary target and
 * two sources of any size. Any thread.
 */
#pragma once

#include "lib/info/dynamics/histories.h"

/* Counts of the target's two values in each state of a variable. Patterns are not used. */
struct tabulation {
    const struct state *states;
    size_t count;
};

/* In bits. */
struct decomposition {
    double shared, unique[2], synergy;
    double error_bound; /* of each part: the duality gap, plus an allowance for rounding */
};

/* All three count the same samples, of which there are 1 to 2^31. */
struct decomposition broja_decompose(struct tabulation first, struct tabulation second,
                                     struct tabulation both);
