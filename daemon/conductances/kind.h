/* What a kind of conductance provides. A kind embeds `struct conductance` first. */
#pragma once

#include "drivers/device.h"
#include "lib/base/rng.h"
#include "lib/config/protocol.h"

/* Below this a decaying conductance is set to 0, long before its arithmetic turns denormal. */
#define NEGLIGIBLE_NS 1e-9

/* What is the same in every block of a run. */
struct stage {
    const struct protocol *protocol;
    const struct device *model; /* NULL on a board */
    int64_t period_ns;
    int64_t habituation_ns; /* the protocol's, in whole ticks */
    double dt_ms;
};

/* One tick. Times count from the start of the block. */
struct moment {
    int64_t t_ns;
    int64_t trial_start_ns; /* negative if the habituation starts in mid-trial */
    uint32_t ticks;         /* since the last step: more than 1 after missed ticks */
    double v_mv;
};

struct conductance {
    const struct conductance_spec *spec;
    double (*step)(struct conductance *conductance, const struct moment *now);
    double scale; /* all its gains, multiplied */
    gsl_rng *rng;
    bool frozen; /* `rng` is reseeded before each restart */

    /* On the dendrites: `step` then gives the scaled sum of g, and leaves that of g V here. */
    struct device *cell; /* NULL at the soma */
    size_t group;
    double gv_pa;
};

struct conductance_kind_ops {
    /* Allocates the kind's struct, zeroed but for what it prepares; the caller fills the base. */
    struct conductance *(*create)(const struct conductance_spec *spec, const struct stage *stage,
                                  struct error *error);
    /* Loop thread, before the first step of each trial; `first` at the start of a block. */
    void (*restart)(struct conductance *conductance, const struct moment *now, bool first);
    /* Loop thread. The conductance at unit gain in nS, or for a current, pA. */
    double (*step)(struct conductance *conductance, const struct moment *now);
    /* Frees what the struct holds, but not the struct. Or NULL. */
    void (*release)(struct conductance *conductance);
};

extern const struct conductance_kind_ops synapse_ops, poisson_ops, noise_ops, waveform_ops,
    steps_ops, channel_ops;

/* A train as one block plays it: through the habituation, then once for each repeat. */
void stage_unroll(const struct stage *stage, const struct spikes *train, struct spikes *block);

/* What a factor for one tick amounts to over several. */
static inline double decay_over(double per_tick, uint32_t ticks)
{
    return UNLIKELY(ticks != 1) ? __builtin_powi(per_tick, (int)ticks) : per_tick;
}
