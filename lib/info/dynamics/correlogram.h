/*
 * Efficacy and contribution from the peak of the cross-correlogram (Rathbun, Warland & Usrey 2010,
 * as Wollstadt et al. describe it). Any thread.
 */
#pragma once

#include "lib/signal/spikes.h"

enum {
    CORRELOGRAM_BIN_NS = 100000,
    CORRELOGRAM_REACH = 900, /* bins on each side: a peak within 40 ms, and its baseline */
};

enum correlogram_outcome {
    CORRELOGRAM_NO_PEAK,
    CORRELOGRAM_PEAK,
    CORRELOGRAM_TARGET_LEADS, /* the peak is at a negative lag */
    CORRELOGRAM_TOO_DENSE,    /* more pairs of spikes than any two neurons make; not counted */
};

struct correlogram {
    enum correlogram_outcome outcome;
    /* Pairs of spikes; the first bin in which the target is not earlier is CORRELOGRAM_REACH. */
    uint32_t counts[2 * CORRELOGRAM_REACH];
    double baseline; /* pairs a bin, 30 to 50 ms from the peak */
    /* NaN unless there is a peak. The two shares are also NaN if the target leads. */
    double peak_ms, from_ms, to_ms;
    double efficacy, contribution; /* the peak less the baseline, per source and target spike */
};

void correlogram_measure(struct correlogram *correlogram, const struct spikes *source,
                         const struct spikes *target);
/* The lag at a bin's lower edge. */
double correlogram_lag_ms(double bin);
