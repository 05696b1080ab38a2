#include "lib/info/synth.h"

#include <math.h>

#include "lib/base/clock.h"
#include "lib/base/macros.h"
#include "lib/base/rng.h"

/* Moves on by an interval and adds a spike there. False once the train is over. */
static bool add_after(struct spikes *out, double *t_ns, double interval_ns, int64_t duration_ns)
{
    *t_ns += interval_ns;
    if (!(*t_ns < (double)duration_ns))
        return false;
    spikes_add(out, (int64_t)*t_ns);
    return true;
}

void synth_poisson(struct spikes *out, double rate_hz, int64_t refractory_ns, int64_t duration_ns,
                   uint64_t seed)
{
    if (!(rate_hz > 0))
        return;
    gsl_rng *rng = rng_new(seed);
    double dead_ns = (double)refractory_ns, wait_ns = fmax(1e9 / rate_hz - dead_ns, 0);
    double t_ns = -dead_ns;
    while (add_after(out, &t_ns, dead_ns + gsl_ran_exponential(rng, wait_ns), duration_ns))
        continue;
    gsl_rng_free(rng);
}

/*
 * A renewal process. Within a burst an interval is the dead time plus a gamma variate whose mode
 * makes 10 ms in all; a pause adds an exponential one, whose mean sets the rate.
 */
void synth_retina(struct spikes *out, double rate_hz, int64_t duration_ns, uint64_t seed)
{
    const double dead_ms = 3, shape = 4, scale_ms = 7 / (shape - 1);
    const double pause_share = 0.45, fastest_hz = 50;
    if (!(rate_hz > 0))
        return;
    double pause_ms = (1e3 / fmin(rate_hz, fastest_hz) - dead_ms - shape * scale_ms) / pause_share;
    double ns_per_ms = 1e6 * fmin(1, fastest_hz / rate_hz);
    gsl_rng *rng = rng_new(seed);
    double t_ns = 0, interval_ms = gsl_ran_exponential(rng, pause_ms);
    while (add_after(out, &t_ns, interval_ms * ns_per_ms, duration_ns)) {
        interval_ms = dead_ms + gsl_ran_gamma(rng, shape, scale_ms);
        if (gsl_ran_bernoulli(rng, pause_share))
            interval_ms += gsl_ran_exponential(rng, pause_ms);
    }
    gsl_rng_free(rng);
}

void synth_resample(struct spikes *out, const struct spikes *example, int64_t duration_ns,
                    uint64_t seed)
{
    gsl_rng *rng = rng_new(seed);
    double t_ns = 0;
    const int64_t *pair;
    do
        pair = example->t_ns + gsl_rng_uniform_int(rng, example->count - 1);
    while (add_after(out, &t_ns, (double)(pair[1] - pair[0]), duration_ns));
    gsl_rng_free(rng);
}

static void add_bernoulli(struct spikes *out, double probability, int64_t bin_ns, int64_t start_ns,
                          int64_t duration_ns, gsl_rng *rng)
{
    if (!(probability > 0))
        return;
    int64_t count = duration_ns / bin_ns;
    for (int64_t bin = 0;; bin++) {
        double empty = floor(log(gsl_rng_uniform_pos(rng)) / log1p(-fmin(probability, 1)));
        if (empty >= (double)(count - bin))
            return;
        bin += (int64_t)empty;
        spikes_add(out, start_ns + bin * bin_ns + bin_ns / 2);
    }
}

void synth_bernoulli(struct spikes *out, double probability, int64_t bin_ns, int64_t duration_ns,
                     uint64_t seed)
{
    gsl_rng *rng = rng_new(seed);
    add_bernoulli(out, probability, bin_ns, 0, duration_ns, rng);
    gsl_rng_free(rng);
}

static int64_t draw_delay_ns(const struct synth_channel *channel, gsl_rng *rng)
{
    if (!channel->jitter_ns)
        return channel->delay_ns;
    int64_t delay_ns;
    do
        delay_ns = channel->delay_ns + llround(gsl_ran_gaussian(rng, (double)channel->jitter_ns));
    while (delay_ns < 0);
    return delay_ns;
}

void synth_transmit(struct spikes *input, struct spikes *output, const struct spikes *trial,
                    int64_t trial_ns, int64_t repeats, const struct synth_channel *channel,
                    uint64_t seed)
{
    gsl_rng *noise = rng_new(rng_derive(seed, "transmission", 0)), *delays = rng_new(seed);
    for (int64_t repeat = 0; repeat < repeats; repeat++) {
        int64_t start_ns = repeat * trial_ns;
        rng_reseed(delays, rng_derive(seed, "delay", channel->fresh_jitter ? (uint64_t)repeat : 0));
        for (size_t i = 0; i < trial->count; i++) {
            int64_t response_ns = trial->t_ns[i] + draw_delay_ns(channel, delays);
            spikes_add(input, start_ns + trial->t_ns[i]);
            if (!gsl_ran_bernoulli(noise, channel->failure) && response_ns < trial_ns)
                spikes_add(output, start_ns + response_ns);
        }
        add_bernoulli(output, channel->spontaneous, channel->bin_ns, start_ns, trial_ns, noise);
    }
    spikes_sort(output);
    size_t kept = 0;
    for (size_t i = 0; i < output->count; i++)
        if (!kept || output->t_ns[i] != output->t_ns[kept - 1])
            output->t_ns[kept++] = output->t_ns[i];
    output->count = kept;
    gsl_rng_free(noise);
    gsl_rng_free(delays);
}

static double binary_entropy(double p)
{
    return p > 0 && p < 1 ? -p * log2(p) - (1 - p) * log2(1 - p) : 0;
}

double synth_exact_bits_per_s(double input_probability, const struct synth_channel *channel)
{
    double p = input_probability, alone = channel->spontaneous;
    double driven = 1 - channel->failure * (1 - alone);
    double noise = p * binary_entropy(driven) + (1 - p) * binary_entropy(alone);
    return (binary_entropy(p * driven + (1 - p) * alone) - noise) / ns_to_s(channel->bin_ns);
}
