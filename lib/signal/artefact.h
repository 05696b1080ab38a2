/* Stimulus artefacts in a voltage-clamp recording, and the baseline between responses. */
#pragma once

#include <stddef.h>

/* One sweep, or several that run on without a pause. All values are finite. */
struct sweep {
    double *values;
    size_t count;
    double rate_hz;
};

/* The samples from `first` up to `end`, which may lie past the sweep's own end. */
struct artefact {
    size_t first, end;
};

/* In order of their starts. Start from {0}; free `items`. */
struct artefacts {
    struct artefact *items;
    size_t count, capacity;
};

void artefacts_add(struct artefacts *artefacts, size_t first, size_t length);

/*
 * An artefact is a steep step that another undoes within about a millisecond; a synaptic current
 * rises steeply too, but falls slowly. Each lasts `length` samples, or until it has swung back.
 */
void artefacts_detect(const struct sweep *current, size_t length, struct artefacts *artefacts);
/* One for each pulse, of either sign, on a channel that monitors the stimulator. */
void artefacts_from_pulses(const struct sweep *monitor, size_t length, struct artefacts *artefacts);

/*
 * Holds the value that preceded each (Harris et al. 2015). Returns the largest jump where a blank
 * ends, which is small unless the artefact outlasts it.
 */
double artefacts_blank(const struct artefacts *artefacts, struct sweep *current);

/*
 * The median of the samples from `first` on that lie at least quiet_ms after any artefact. NaN if
 * they come to under 5 ms.
 */
double artefacts_baseline(const struct artefacts *artefacts, const struct sweep *current,
                          size_t first, double quiet_ms);
