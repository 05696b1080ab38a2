/* An event at each spike of a train, with failures and depression (Tsodyks & Markram 1997). */
#include <math.h>

#include "daemon/conductances/receptor.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

struct synapse {
    struct receptor receptor;
    struct spikes train; /* the whole block's, then INT64_MAX */
    const int64_t *next_ns;
    double contacts;
    double strength; /* just after the last release */
    int64_t released_ns;
};

static struct conductance *synapse_create(const struct conductance_spec *spec,
                                          const struct stage *stage, struct error *error)
{
    struct synapse synapse = {.contacts = 1};
    if (!receptor_init(&synapse.receptor, spec, stage, error))
        return NULL;
    const struct placement *placement = &spec->placement;
    if (placement->location == LOCATION_POINTS)
        synapse.contacts =
            placement->points.count ? (double)placement->points.count : (double)placement->contacts;
    stage_unroll(stage, &spec->train->spikes, &synapse.train);
    spikes_add(&synapse.train, INT64_MAX);
    return mem_copy(&synapse, 1, sizeof synapse);
}

static void synapse_restart(struct conductance *conductance, const struct moment *now, bool first)
{
    struct synapse *synapse = (struct synapse *)conductance;
    if (!first)
        return;
    synapse->receptor.falling_ns = synapse->receptor.rising_ns = 0;
    synapse->next_ns = synapse->train.t_ns;
    synapse->strength = 1;
    synapse->released_ns = now->t_ns;
}

static void release_transmitter(struct synapse *synapse, int64_t spike_ns, int64_t now_ns)
{
    struct receptor *receptor = &synapse->receptor;
    const struct conductance_spec *spec = receptor->base.spec;
    if (gsl_rng_uniform(receptor->base.rng) >= spec->release_probability)
        return;
    double rested_ms = fmax(0, ns_to_ms(spike_ns - synapse->released_ns));
    double strength = 1 - (1 - synapse->strength) * exp(-rested_ms / spec->recovery_ms);
    synapse->strength = strength * (1 - spec->depression);
    synapse->released_ns = spike_ns;

    strength *= synapse->contacts;
    double age_ms = ns_to_ms(now_ns - spike_ns);
    if (!receptor->base.cell)
        receptor_excite(receptor, 0, strength, age_ms);
    for (size_t site = 0; site < receptor->sites.count; site++)
        receptor_excite(receptor, site, strength * receptor->sites.shares[site], age_ms);
}

static double synapse_step(struct conductance *conductance, const struct moment *now)
{
    struct synapse *synapse = (struct synapse *)conductance;
    receptor_decay(&synapse->receptor, now->ticks);
    while (UNLIKELY(*synapse->next_ns <= now->t_ns))
        release_transmitter(synapse, *synapse->next_ns++, now->t_ns);
    return receptor_value(&synapse->receptor, now->v_mv);
}

static void synapse_release(struct conductance *conductance)
{
    struct synapse *synapse = (struct synapse *)conductance;
    receptor_release(&synapse->receptor);
    spikes_free(&synapse->train);
}

const struct conductance_kind_ops synapse_ops = {synapse_create, synapse_restart, synapse_step,
                                                 synapse_release};
