/* Spike times, as whole nanoseconds so that binning is exact. Start from {0}. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct spikes {
    int64_t *t_ns; /* ascending */
    size_t count, capacity;
};

void spikes_add(struct spikes *spikes, int64_t t_ns);
/* Restores the order after times were added out of it. */
void spikes_sort(struct spikes *spikes);
/* The number of spikes earlier than t_ns, which is also the index of the next one. */
size_t spikes_before(const struct spikes *spikes, int64_t t_ns);
void spikes_free(struct spikes *spikes);
