/* Repeated trials from a file: spike times in bins, or a sampled signal in rows. */
#pragma once

#include "client/spike_options.h"
#include "lib/base/json.h"
#include "lib/formats/matrix.h"
#include "lib/info/direct.h"

/* Each is FIELD_UNSET unless it was given, but for start_ns. */
struct trial_options {
    int64_t trial_ns, repeats, start_ns;
};

extern const struct field trial_options_table[];

/* Reads spike times, counted from --start. Earlier ones are dropped. */
bool trials_read_spikes(const struct trial_options *options, const struct spike_options *reading,
                        const char *operand, struct spikes *spikes, struct error *error) MUST_CHECK;
/* Whether the silence before end_ns is long enough for twenty spikes, and 2% of the train. */
bool trials_end_early(const struct spikes *spikes, int64_t end_ns);
/*
 * The number of trials: --repeats, or enough to hold the last spike. Refuses more than `most_bins`
 * bins in all, and warns in `result` if the spikes do not fill the trials or run past them.
 */
bool trials_count(const struct trial_options *options, const struct spikes *spikes, int64_t bin_ns,
                  size_t most_bins, size_t *repeats, json_t *result,
                  struct error *error) MUST_CHECK;
/* Reads, counts and bins the trials. The raster points to `bins`; free those. */
bool trials_read_raster(const struct trial_options *options, const struct spike_options *reading,
                        const char *operand, int64_t bin_ns, struct bins *bins,
                        struct raster *raster, json_t *result, struct error *error) MUST_CHECK;

/*
 * Rows as the file has them, or one long row cut into trials. `rate_hz` (or NaN) supplies a rate
 * that the file lacks, and `bin_ns` (or FIELD_UNSET) averages the samples of each bin. Free the
 * matrix, also after a failure.
 */
bool trials_read_signal(const struct trial_options *options, const char *operand, double rate_hz,
                        int64_t bin_ns, struct matrix *matrix, struct error *error) MUST_CHECK;
