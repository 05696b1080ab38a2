/*
 * Transfer entropy between trains that are still growing, at a fixed cost for each bin. One thread
 * at a time.
 *
 * The raw value is that of transfer_estimate, to 1e-8. Surrogates can use only the source so far:
 * 20 lagged copies stand for circular shifts (and for shuffled target words), and up to 10 trains
 * of bins drawn from it for its permutations.
 */
#pragma once

#include "lib/info/transfer.h"

struct transfer_live;

/* NULL if a trial is too short to shift. The trains must outlive the result. */
struct transfer_live *transfer_live_new(const struct bins *source, const struct bins *target,
                                        const struct transfer_setup *setup);
/* Takes in the bins before `completed`, which may not change afterwards. */
void transfer_live_advance(struct transfer_live *live, size_t completed);
/* Whether it has stopped, having met more different pasts than it has memory for. */
bool transfer_live_is_full(const struct transfer_live *live);
/* False until there is enough of the source to shift (640 bins as a rule), and once it is full. */
bool transfer_live_read(const struct transfer_live *live, struct transfer *at_delay,
                        struct delay_summary *summary);
void transfer_live_free(struct transfer_live *live);
