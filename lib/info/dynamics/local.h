/*
 * Local active information storage and local transfer entropy (Wollstadt et al., equations 15 and
 * 17). Storage is the transfer from a train to itself, with no context. Any thread.
 */
#pragma once

#include "lib/info/dynamics/broja.h"
#include "lib/info/dynamics/embedding.h"

struct local {
    double *bits;      /* plug-in, for each bin; NaN before `first` */
    size_t first, end; /* the bins that have a value, `end` excluded */
    double mean_bits;
    double bias_bits;           /* Panzeri-Treves: subtract it from the mean, or from each value */
    struct decomposition parts; /* of the source's past (0) and the target's (1) */
};

void local_estimate(struct local *local, const struct embedding *embedding,
                    const struct train *source, const struct train *target);
void local_free(struct local *local);
