/* Local information dynamics, as the JSON of docs/dynamics.md. Any thread. */
#pragma once

#include "lib/base/json.h"
#include "lib/signal/spikes.h"

struct pair;

/*
 * What `gclamp dynamics --json` gives with its default settings, for the whole bins before
 * duration_ns. Never NULL: what cannot be estimated is null with a reason. `source` may be NULL.
 */
json_t *dynamics_summarise(const struct spikes *source, const struct spikes *target,
                           int64_t duration_ns, uint64_t seed);

json_t *dynamics_describe(const struct pair *pair);
