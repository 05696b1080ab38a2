/*
 * Several cells as one result, as Harris et al. 2015 (figures 5 and S4) pool theirs: each cell's
 * values are divided by its own at gain 1, then averaged over the cells at each gain. Any thread.
 */
#pragma once

#include "lib/base/json.h"

enum { POOL_FORMAT = 1 };

/*
 * `summaries` is an array of summaries, each with a `folder` member that names its cell. Only valid
 * clamp blocks count, and a cell's blocks at one gain are averaged. A value that cannot be
 * estimated is null, with a reason in `reasons` beside it. A STAT is {mean, sem, cells}.
 *
 *   format, gclamp_version, pooled (true), analysis (the first cell's), warnings
 *   cells[]:  folder, completed, optimum (as in its summary), bits_per_atp_at_gain_1,
 *             gains[], ascending: gain, blocks, and a number for each QUANTITY
 *   gains[], ascending: gain, cells, and a STAT for each QUANTITY
 *   optimum:  gain, efficiency (the peak) and decay of the curve fitted to every cell's efficiency;
 *             best_measured_gain (of the means); cell_gain, the STAT of the cells' own optima
 *
 * QUANTITY: rate_hz, information_bits_per_s, atp_synaptic_per_s, bits_per_atp, bits_per_total_atp,
 * and these, which are 1 at gain 1: efficiency (of bits_per_atp), total_efficiency (of
 * bits_per_total_atp) and relative_information.
 */
json_t *pool_build(const json_t *summaries);
