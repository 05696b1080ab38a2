/* One block's result, from the run_start and block_end events alone. Any thread. */
#pragma once

#include "lib/analysis/measures.h"
#include "lib/base/error.h"

json_t *block_summarise(const json_t *run_start, const json_t *block_end);

/* The block's spikes. `input` stays empty, and the result is false, if the protocol has no train.
 */
bool block_read_spikes(const json_t *run_start, const json_t *block_end, struct spikes *input,
                       struct spikes *output);

/* Adds those of a JSON array's times that lie from from_ns up to to_ns. And the way back. */
void block_add_times(struct spikes *spikes, const json_t *times_ns, int64_t from_ns, int64_t to_ns);
json_t *block_times_json(const int64_t *times_ns, size_t count);

struct measure_settings block_settings(const json_t *run_start);
/* Writes the settings that are set, in the sense of lib/base/field.h, as run_start.analysis. */
void block_put_settings(json_t *analysis, const struct measure_settings *settings);
/* Changes a run_start event, so that its blocks are analysed with the settings that are set. */
bool block_override_settings(json_t *run_start, const struct measure_settings *given,
                             struct error *error) MUST_CHECK;
/* Of a trial, and of all the repeats. */
int64_t block_trial_ns(const json_t *run_start);
int64_t block_length_ns(const json_t *run_start);
uint64_t block_seed(const json_t *run_start, int64_t block);

/*
 * Adds rates, ATP and bits per ATP to a result that already holds the information measures.
 * `charges` is a block_end event or a spikes message.
 */
void block_put_energy(json_t *result, const json_t *run_start, const json_t *charges,
                      int64_t duration_ns, size_t spikes);
