/*
 * Source spikes that a target spike follows at the delay, against those that none does (Wollstadt
 * et al., figures 2, 4 and 5). Any thread.
 */
#pragma once

#include "lib/info/dynamics/correlation.h"
#include "lib/info/dynamics/local.h"

enum spike_group { SPIKES_ALL, SPIKES_RELAYED, SPIKES_NOT_RELAYED, SPIKE_GROUPS };

/* Local storage and the source at a bin; local transfer and the target a delay later. */
enum signal { SIGNAL_STORAGE, SIGNAL_TRANSFER, SIGNAL_SOURCE, SIGNAL_TARGET, SIGNALS };

enum {
    LOCAL_SIGNALS = 2,
    TRIGGERED_REACH = 20, /* bins on each side of a spike */
    TRIGGERED_BINS = 2 * TRIGGERED_REACH + 1,
    LONGEST_INTERVAL = 30, /* bins */
};

/* Means, NaN where there is nothing to average. */
struct spike_averages {
    size_t spikes;
    double triggered[SIGNALS][TRIGGERED_BINS];
    /* By the interval before the spike, from 1 bin. */
    double interval_spikes[LONGEST_INTERVAL];
    double by_interval[LOCAL_SIGNALS][LONGEST_INTERVAL];
};

struct relayed {
    struct spike_averages groups[SPIKE_GROUPS];
    /* For each of groups[SPIKES_ALL].spikes: its two local values, and 1 if relayed or else 0. */
    double *bits[LOCAL_SIGNALS], *is_relayed;
    /* Of each local value with being relayed, over the sequence of spikes. */
    struct correlation contrast[LOCAL_SIGNALS];
};

struct relayed_input {
    const struct train *source, *target;
    const struct local *storage, *transfer; /* storage->bits may be NULL */
    size_t delay;
};

/* Leaves out the spikes too near either end to have a whole window of local values. */
void relayed_measure(struct relayed *relayed, const struct relayed_input *input,
                     size_t permutations, uint64_t seed);
void relayed_free(struct relayed *relayed);
