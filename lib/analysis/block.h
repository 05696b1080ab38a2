/* One block's result, from the run_start and block_end events alone. Any thread. */
#pragma once

#include "lib/analysis/measures.h"

json_t *block_summarise(const json_t *run_start, const json_t *block_end);

/* The block's spikes. `input` stays empty, and the result is false, if the protocol has no train. */
bool block_read_spikes(const json_t *run_start, const json_t *block_end, struct spikes *input,
                       struct spikes *output);

struct measure_settings block_settings(const json_t *run_start);
uint64_t block_seed(const json_t *run_start, int64_t block);

/*
 * Adds rates, ATP and bits per ATP to a result that already holds the information measures.
 * `charges` is a block_end event or a spikes message.
 */
void block_put_energy(json_t *result, const json_t *run_start, const json_t *charges,
                      int64_t duration_ns, size_t spikes);
