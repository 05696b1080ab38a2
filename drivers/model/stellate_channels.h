/*
 * The Na, delayed rectifier and slow K channels of the spiny stellate cell (Harris et al. 2019).
 * All but stellate_channels_new and stellate_channels_free are for the loop thread.
 */
#pragma once

#include "drivers/model/cable.h"

struct stellate_channels;

/* `density` multiplies the paper's; 0 leaves the cell passive. */
struct stellate_channels *stellate_channels_new(const struct tree *tree, struct cable *cable,
                                                double density, double step_ms);
void stellate_channels_free(struct stellate_channels *channels);

/*
 * Advances the gates by a step at the cable's potentials, and makes the cable's conductances
 * theirs. Returns the inward Na current of the step before, in pA.
 */
double stellate_channels_step(struct stellate_channels *channels);
/* The same for a step without end. */
void stellate_channels_settle(struct stellate_channels *channels);
/* Closes every channel in the cable's conductances. */
void stellate_channels_close(struct stellate_channels *channels);
