/* Transfer entropy less surrogates, in bits a bin (Schreiber 2000; Harris et al. 2019). Any thread.
 */
#pragma once

#include "lib/info/evidence.h"
#include "lib/info/surrogate.h"
#include "lib/info/trend.h"

enum { TRANSFER_MAX_DELAYS = 1001 };

struct transfer_setup {
    struct embedding embedding;
    enum shuffle shuffle;
    size_t surrogates;
    size_t delays; /* of the curve, from 0; 0 for no curve */
    size_t trial;  /* bins after which the stimulus repeats, if only nearly; 0 if it does not */
    uint64_t seed;
};

struct transfer_result {
    struct transfer at_delay;
    struct delay_summary summary;
    struct estimate curve[TRANSFER_MAX_DELAYS];
};

/* Whether trains of so many bins leave a sample at every delay that is asked for. */
bool transfer_fits(const struct transfer_setup *setup, size_t bins);

/*
 * The trains are equally long, and fit. Whatever the shuffle, the p-value comes from at least 40
 * circular shifts, because only they keep the structure of both trains; it is NaN if the trains
 * are too short to shift. One set of surrogates serves all delays.
 */
void transfer_estimate(const struct bins *source, const struct bins *target,
                       const struct transfer_setup *setup, struct transfer_result *result);

/* Raw less surrogates with both pasts cut to lengths up to the longer, linearly in 1/length. */
double transfer_extrapolate_length(const struct bins *source, const struct bins *target,
                                   const struct transfer_setup *setup, struct trend *trend);
