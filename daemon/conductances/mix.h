/* All of a protocol's conductances: their sum, their gains and their Na accounts. */
#pragma once

#include "daemon/conductances/kind.h"

/* What differs from one block to the next. */
struct cue {
    double gain;
    double prescale;      /* for the conductances marked `prescaled` */
    bool background_only; /* only those and the unscaled ones play, none of them frozen */
    uint64_t seed;        /* of fresh random numbers */
};

struct mix;

/* The stage's protocol must outlive the mix. `seed` is that of frozen random numbers. */
struct mix *mix_new(const struct stage *stage, uint64_t seed, struct error *error);
void mix_free(struct mix *mix);
size_t mix_recorded_count(const struct mix *mix);

/* The rest is for the loop thread. Without a device, nothing sits on dendrites. */

void mix_begin(struct mix *mix, const struct cue *cue, struct device *device);
void mix_set_gain(struct mix *mix, double gain);
/*
 * The current to inject, -sum of g (V - E), in pA. Writes each recorded conductance to recorded_ns,
 * and adds to each conductance's na_pc. t_ns counts from the start of the block.
 */
double mix_step(struct mix *mix, int64_t t_ns, uint32_t ticks, double v_mv, float *recorded_ns,
                double *na_pc);
/* In place of mix_step, for a dry run: the total at the soma in nS, with channels fully open. */
double mix_rehearse(struct mix *mix, int64_t t_ns, double v_mv);
void mix_end(struct mix *mix);
