/* How spikes cross a synapse (Harris et al. 2015, figure 1). Any thread. */
#pragma once

#include "lib/base/clock.h"
#include "lib/signal/spikes.h"

#define RELAY_WINDOW "10 ms"

enum { RELAY_CLASSES = 10 };

/* The lower edge of each class of preceding interval. The last class has no upper edge. */
extern const double relay_edges_ms[RELAY_CLASSES];

struct relay {
    size_t inputs, relayed;      /* relayed: an output follows within the window */
    size_t outputs, spontaneous; /* spontaneous: no input precedes it within the window */
    size_t class_inputs[RELAY_CLASSES], class_relayed[RELAY_CLASSES];
};

/* Of the spikes from 0 until end_ns. The window includes both of its ends. */
struct relay relay_count(const struct spikes *input, const struct spikes *output, int64_t window_ns,
                         int64_t end_ns);
