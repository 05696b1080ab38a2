/*
 * Seeded synthetic spike trains. Each generator adds spikes in [0, duration_ns) to an empty train,
 * and none if the rate is not positive. Any thread.
 */
#pragma once

#include <stdbool.h>

#include "lib/signal/spikes.h"

/* The mean rate is rate_hz, dead time included; it cannot exceed 1 / refractory_ns. */
void synth_poisson(struct spikes *out, double rate_hz, int64_t refractory_ns, int64_t duration_ns,
                   uint64_t seed);
/*
 * Bursts with a preferred interval of 10 ms between pauses, and no interval under 3 ms. Above
 * 50 Hz all intervals shrink in proportion.
 */
void synth_retina(struct spikes *out, double rate_hz, int64_t duration_ns, uint64_t seed);
/* Intervals drawn from those of `example`, whose last spike must be later than its first. */
void synth_resample(struct spikes *out, const struct spikes *example, int64_t duration_ns,
                    uint64_t seed);
/* At most one spike a bin, at its middle, as in Conrad & Jolivet's Poisson trains. */
void synth_bernoulli(struct spikes *out, double probability, int64_t bin_ns, int64_t duration_ns,
                     uint64_t seed);

/* Conrad & Jolivet's synapse. */
struct synth_channel {
    double failure;     /* probability for each input spike */
    double spontaneous; /* probability for each bin */
    int64_t bin_ns;
    int64_t delay_ns, jitter_ns; /* mean and standard deviation of a Gaussian, cut off at 0 */
    bool fresh_jitter;           /* otherwise a spike has the same delay in every repeat */
};

/* Plays `trial` `repeats` times through the channel. A response after its trial's end is lost. */
void synth_transmit(struct spikes *input, struct spikes *output, const struct spikes *trial,
                    int64_t trial_ns, int64_t repeats, const struct synth_channel *channel,
                    uint64_t seed);
/* The exact information of the channel without jitter, for a Bernoulli input. */
double synth_exact_bits_per_s(double input_probability, const struct synth_channel *channel);
