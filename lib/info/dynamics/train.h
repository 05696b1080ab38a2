/* A binned spike train, as the list of its occupied bins. Any thread. */
#pragma once

#include "lib/signal/spikes.h"

struct train {
    uint32_t *bin; /* each less than `length` */
    size_t count;
    size_t length; /* bins */
};

/* The first `length` bins. The list ascends. */
struct train train_from_spikes(const struct spikes *spikes, int64_t bin_ns, size_t length);
void train_free(struct train *train);

/* How often one irregular sequence of intervals is played in the train: 1, or else 2 or more. */
double train_repeats(const struct spikes *spikes);
