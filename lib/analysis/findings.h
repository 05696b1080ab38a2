/* Estimates as JSON members and as plain warnings, for blocks and commands alike. Any thread. */
#pragma once

#include "lib/analysis/measures.h"
#include "lib/info/direct_live.h"
#include "lib/info/relay.h"
#include "lib/info/transfer.h"

/* What is known of a block, in bits a bin. Each `no_` member says why values are missing. */
struct findings {
    struct direct_reading mi;
    struct transfer te;
    struct delay_summary delays;
    const char *no_mi, *no_te;
    bool has_input, silent;
};

/* `curve` asks for the delays up to longest_delay_ns, or as many of them as are allowed. */
struct transfer_setup findings_transfer_setup(const struct measure_settings *settings, bool curve,
                                              size_t trial, uint64_t seed);

/* Every estimate unknown, with the reasons that follow from the block's plan and its length. */
struct findings findings_start(const struct measure_settings *settings, size_t trial, size_t bins,
                               bool has_input);
/* The mi_, te_ and information_ members of measures.h, and their warnings. */
void findings_put(json_t *object, const struct findings *findings,
                  const struct measure_settings *settings);

/* `reason` is for a missing value; a missing interval has its own. */
void findings_put_interval(json_t *object, const char *key, struct estimate estimate,
                           const char *reason);

/* Each adds members in bits/s whose names begin with `prefix`, which may be empty. */
void findings_put_mi(json_t *object, const char *prefix, const struct direct_reading *mi,
                     double bins_per_s, const char *reason);
void findings_put_te(json_t *object, const char *prefix, const struct transfer *te, int64_t bin_ns,
                     const char *reason);
void findings_put_delays(json_t *object, const char *prefix, const struct delay_summary *delays,
                         int64_t bin_ns, const char *reason);

/* `other` is advice on another measure that would serve ("use TE"), or NULL. */
void findings_warn_mi(json_t *object, const struct direct_reading *mi, const char *other);
void findings_warn_te(json_t *object, const struct transfer *te, const char *name);

/* Figures 1D, F and G of Harris et al. 2015. */
json_t *findings_relay(const struct relay *relay, int64_t window_ns);
