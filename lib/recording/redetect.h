/* A run's spikes, found again in its recorded potential. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

/*
 * Changes the events of run_load_events to those that this threshold would have given: each block's
 * spikes, and its dynamics. A block whose samples are not all there is no longer valid.
 */
bool redetect_spikes(const char *folder, json_t *events, double threshold_mv,
                     struct error *error) MUST_CHECK;
