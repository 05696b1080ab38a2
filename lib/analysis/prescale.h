/* Finds the scale of a background at which a cell fires at a target rate (Harris et al. 2019). */
#pragma once

#include "lib/config/protocol.h"

struct prescale_probe {
    double scale, duration_s, spikes;
    bool limited; /* the current reached its limit */
};

struct prescale_advice {
    bool done;
    const char *failure; /* why it gives up, or NULL */
    double scale;        /* the answer, or the one to try next */
    double duration_s;   /* of that try */
    double rate_hz;      /* measured at and near the scale; NaN before any try */
};

/* A function of the tries so far alone. It does not watch the time budget. */
struct prescale_advice prescale_advise(const struct prescale_spec *spec,
                                       const struct prescale_probe *probes, size_t count);
