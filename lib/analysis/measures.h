/*
 * The information measures of one block, as the JSON members that summaries and live estimates
 * carry. Times count from the end of the habituation.
 */
#pragma once

#include "lib/base/json.h"
#include "lib/info/surrogate.h"
#include "lib/signal/spikes.h"

enum measure { MEASURE_MI, MEASURE_TE, MEASURE_TE_PEAK, MEASURE_TE_SUM };

/* The names of the values of enum measure and enum shuffle, each list ending with NULL. */
extern const char *const measure_names[]; /* mi, te, te-peak, te-sum */
extern const char *const shuffle_names[]; /* source-bins, target-words, circular */

struct measure_settings {
    int measure; /* enum measure */
    int shuffle; /* enum shuffle */
    int64_t bin_ns;
    int64_t word;  /* bins, for the direct method: 1 to 64 */
    int64_t k, l;  /* bins of the target's and the source's past: k + l <= 63 */
    int64_t delay; /* bins */
    int64_t surrogates;
    int64_t relay_window_ns;
    int64_t longest_delay_ns; /* of the delay curve, for te-peak and te-sum */
};

struct block_spikes {
    const struct spikes *input; /* over all repeats; NULL if the protocol has no train */
    const struct spikes *output;
    int64_t trial_ns;
    int64_t duration_ns; /* whole trials, unless the block was cut short */
};

/*
 * Adds to `block`, each null with a reason where it cannot be estimated:
 *   mi_bits_per_s, mi_corrected_bits_per_s, mi_interval_bits_per_s, mi_reliable,
 *   te_bits_per_s, te_interval_bits_per_s, te_p_value, te_reliable,
 *   information_bits_per_s and information_interval_bits_per_s (the chosen measure),
 *   png_bytes_per_s, relay, and sentences in warnings.
 * te-peak and te-sum also add te_peak_bits_per_s, te_peak_delay_ms and te_sum_bits_per_s, and
 * information_reliable is the flag of the chosen measure (docs/information.md).
 * An interval is [low, high] at 95%. The same arguments give the same numbers. Any thread.
 */
void measures_put(json_t *block, const struct block_spikes *spikes,
                  const struct measure_settings *settings, uint64_t seed);

/* The same measures while a block runs. The cost of a call does not grow with the block. */
struct live_measures;

struct live_measures *live_measures_new(const struct measure_settings *settings, int64_t trial_ns,
                                        int64_t repeats, bool has_input, uint64_t seed);
/* Gives the spikes since the last call, all of them earlier than until_ns. */
void live_measures_feed(struct live_measures *live, const struct spikes *input,
                        const struct spikes *output, int64_t until_ns);
/* Adds the mi_, te_ and information_ members above, and warnings. */
void live_measures_put(struct live_measures *live, json_t *estimate);
void live_measures_free(struct live_measures *live);
