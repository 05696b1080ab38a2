#include "lib/analysis/dynamics.h"

#include <math.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/info/dynamics/pair.h"

static const char *const finding_names[] = {
    [FINDING_TOO_LONG] = "too-long",       [FINDING_EMPTY] = "empty",
    [FINDING_TOO_SHORT] = "too-short",     [FINDING_NO_TRANSFER] = "no-transfer",
    [FINDING_NO_STORAGE] = "no-storage",   [FINDING_NEITHER] = "neither",
    [FINDING_PREDICTABLE] = "predictable", [FINDING_SURPRISING] = "surprising",
};

static const char NO_STORAGE[] = "the source's own past does not significantly predict its spikes";
static const char NO_TRANSFER[] = "no significant transfer from the source to the target";

/* Why a value that needs storage, or else transfer, is missing. */
static const char *reason_for(const struct pair *pair, bool storage)
{
    switch (pair->finding) {
    case FINDING_TOO_LONG:
        return "the trains are too long";
    case FINDING_EMPTY:
        return "a train has no spikes";
    case FINDING_TOO_SHORT:
        return "the trains are too short";
    default:
        return storage ? NO_STORAGE : NO_TRANSFER;
    }
}

static char *statement_of(const struct pair *pair)
{
    size_t source = pair->source.count, target = pair->target.count, bins = pair->source.length;
    switch (pair->finding) {
    case FINDING_TOO_LONG:
        return mem_printf("Nothing was estimated: the trains span %zu bins, and the limit is %d.",
                          bins, PAIR_MOST_BINS);
    case FINDING_EMPTY:
        return mem_printf("Nothing can be estimated: %s no spikes.", source   ? "the target has"
                                                                     : target ? "the source has"
                                                                              : "the trains have");
    case FINDING_TOO_SHORT:
        return mem_printf("Nothing can be estimated: the trains are too short, with %zu and %zu "
                          "spikes in %zu bins. It takes at least %d spikes each and %d bins.",
                          source, target, bins, PAIR_FEWEST_SPIKES, PAIR_FEWEST_BINS);
    case FINDING_NO_TRANSFER:
        return mem_strdup(
            "No transfer from the source to the target is shown: the trains are "
            "unrelated, joined only within one bin, or too short for so weak a connection.");
    case FINDING_NO_STORAGE:
        return mem_strdup("The synapse transfers information, but no preference can be shown: the "
                          "source's own past does not significantly predict its spikes.");
    case FINDING_NEITHER:
        return mem_printf("Neither a preference for predictable input nor one for surprising "
                          "input is shown%s.",
                          pair_is_correlated(pair)
                              ? ": storage and transfer correlate, but a comparison of relayed "
                                "spikes with the others does not bear it out"
                              : "");
    case FINDING_PREDICTABLE:
        return mem_strdup("The synapse prefers predictable input: it transfers more when the "
                          "source follows from its own past.");
    default:
        return mem_strdup("The synapse prefers surprising input: it transfers more when the "
                          "source does not follow from its own past.");
    }
}

static void put_lags(json_t *result, const char *key, const struct lags *lags, bool shown)
{
    json_t *array = json_array();
    for (int i = 0; shown && i < lags->count; i++)
        json_array_append_new(array, json_integer(lags->lag[i]));
    json_object_set_new(result, key, array);
}

static void put_embeddings(json_t *result, const struct pair *pair)
{
    const struct embedding *transfer = &pair->transfer_embedding;
    put_lags(result, "ais_lags", &pair->storage_embedding.lags, true);
    put_lags(result, "source_lags", &transfer->lags, pair->transfer.bits);
    put_lags(result, "target_lags", &transfer->context, true);
    bool shown = pair_shows_transfer(pair);
    if (shown)
        json_put_integer(result, "delay", transfer->strongest);
    else
        json_put_estimate(result, "delay", NAN, reason_for(pair, false));
    json_put_estimate(result, "delay_ms",
                      shown ? ns_to_ms(transfer->strongest * pair->bin_ns) : NAN,
                      reason_for(pair, false));
}

static void put_named(json_t *result, const char *measure, const char *what, double value,
                      const char *reason)
{
    char key[64];
    snprintf(key, sizeof key, "%s_%s", measure, what);
    json_put_estimate(result, key, value, reason);
}

static void put_measure(json_t *result, const struct pair *pair, bool storage)
{
    const char *name = storage ? "ais" : "te", *reason = reason_for(pair, storage);
    const struct local *local = storage ? &pair->storage : &pair->transfer;
    const struct embedding *embedding =
        storage ? &pair->storage_embedding : &pair->transfer_embedding;
    double plug_in = local->bits ? local->mean_bits : NAN, corrected = plug_in - local->bias_bits;
    put_named(result, name, "bits_per_bin", plug_in, reason);
    put_named(result, name, "corrected_bits_per_bin", corrected, reason);
    put_named(result, name, "corrected_bits_per_s", corrected / ns_to_s(pair->bin_ns), reason);
    put_named(result, name, "p_value", pair_was_searched(pair) ? embedding->p_value : NAN, reason);
    json_put_integer(result, storage ? "ais_samples" : "te_samples",
                     (int64_t)(local->end - local->first));
    if (local->bias_bits > plug_in / 4)
        json_warn(result,
                  "The bias of the plug-in %s is more than a quarter of it: there is little data "
                  "for so many lags.",
                  storage ? "storage" : "transfer");
}

static void put_correlation(json_t *result, const struct pair *pair)
{
    const char *reason = pair->finding == FINDING_NEITHER
                             ? "a local measure does not vary"
                             : reason_for(pair, pair_shows_transfer(pair));
    json_put_estimate(result, "lstc", pair->correlation.r, reason);
    json_put_estimate(result, "lstc_p_value", pair->correlation.p_value, reason);
    json_put_integer(result, "lstc_samples", (int64_t)pair->correlated_bins);
}

static json_t *describe_parts(const struct pair *pair)
{
    const struct decomposition none = {NAN, {NAN, NAN}, NAN, NAN};
    const struct decomposition *parts = pair->transfer.bits ? &pair->transfer.parts : &none;
    const char *reason = reason_for(pair, false);
    json_t *pid = json_object();
    json_put_estimate(pid, "shared", parts->shared, reason);
    json_put_estimate(pid, "unique_source", parts->unique[0], reason);
    json_put_estimate(pid, "unique_target", parts->unique[1], reason);
    json_put_estimate(pid, "synergy", parts->synergy, reason);
    json_put_estimate(pid, "error_bound", parts->error_bound, reason);
    return pid;
}

static void put_correlogram(json_t *result, const struct pair *pair)
{
    static const char *const reasons[] = {
        [CORRELOGRAM_NO_PEAK] = "the cross-correlogram has no significant peak",
        [CORRELOGRAM_PEAK] = "",
        [CORRELOGRAM_TARGET_LEADS] = "the target's spikes come before the source's",
        [CORRELOGRAM_TOO_DENSE] = "the trains have too many spikes for a cross-correlogram",
    };
    const struct correlogram *correlogram = &pair->correlogram;
    bool made = pair_shows_transfer(pair);
    const char *reason = made ? reasons[correlogram->outcome] : reason_for(pair, false);
    json_put_estimate(result, "efficacy", made ? correlogram->efficacy : NAN, reason);
    json_put_estimate(result, "contribution", made ? correlogram->contribution : NAN, reason);
    json_put_estimate(result, "peak_ms", made ? correlogram->peak_ms : NAN, reason);
    if (correlogram->outcome == CORRELOGRAM_TARGET_LEADS)
        json_warn(result,
                  "The target fires %.3g ms before the source in the cross-correlogram. Were the "
                  "two given in the wrong order?",
                  -correlogram->peak_ms);
    if (correlogram->outcome == CORRELOGRAM_PEAK && pair->transfer_embedding.strongest != 0 &&
        correlogram->peak_ms < ns_to_ms(pair->bin_ns) / 2)
        json_warn(result, "Most target spikes lie in the same bin as their source spike, where the "
                          "search does not look. Use a smaller bin, or check that these are two "
                          "different cells.");
}

static json_t *describe_group(const struct pair *pair, enum spike_group which)
{
    static const char *const names[LOCAL_SIGNALS] = {"lais", "lte"};
    const struct spike_averages *group = &pair->relayed.groups[which];
    json_t *result = json_object(), *by_interval = json_object(), *triggered = json_object();
    json_put_integer(result, "count", (int64_t)group->spikes);
    json_t *counts = json_array();
    for (size_t i = 0; i < LONGEST_INTERVAL; i++)
        json_array_append_new(counts, json_integer((json_int_t)group->interval_spikes[i]));
    json_object_set_new(by_interval, "count", counts);
    for (int signal = 0; signal < LOCAL_SIGNALS; signal++) {
        put_named(result, names[signal], "bits", group->triggered[signal][TRIGGERED_REACH],
                  group->spikes ? NO_STORAGE : "there is no such spike");
        json_object_set_new(by_interval, names[signal],
                            json_finite_array(group->by_interval[signal], LONGEST_INTERVAL));
        json_object_set_new(triggered, names[signal],
                            json_finite_array(group->triggered[signal], TRIGGERED_BINS));
    }
    json_object_set_new(result, "by_interval", by_interval);
    json_object_set_new(result, "triggered", triggered);
    return result;
}

static void put_spikes(json_t *result, const struct pair *pair)
{
    if (!pair_shows_transfer(pair)) {
        json_put_estimate(result, "spikes", NAN, reason_for(pair, false));
        return;
    }
    const char *alike = "the spikes do not differ in this measure or in being relayed";
    json_t *spikes = json_object();
    json_put_estimate(spikes, "lais_p_value", pair->relayed.contrast[SIGNAL_STORAGE].p_value,
                      pair->storage.bits ? alike : NO_STORAGE);
    json_put_estimate(spikes, "lte_p_value", pair->relayed.contrast[SIGNAL_TRANSFER].p_value,
                      alike);
    json_object_set_new(spikes, "all", describe_group(pair, SPIKES_ALL));
    json_object_set_new(spikes, "relayed", describe_group(pair, SPIKES_RELAYED));
    json_object_set_new(spikes, "not_relayed", describe_group(pair, SPIKES_NOT_RELAYED));
    json_object_set_new(result, "spikes", spikes);
}

json_t *dynamics_describe(const struct pair *pair)
{
    json_t *result = json_object();
    char *statement = statement_of(pair);
    json_put_text(result, "finding", finding_names[pair->finding]);
    json_put_text(result, "statement", statement);
    free(statement);
    json_object_set_new(result, "warnings", json_array());
    json_put_number(result, "bin_ms", ns_to_ms(pair->bin_ns));
    json_put_integer(result, "bins", (int64_t)pair->source.length);
    json_put_integer(result, "source_spikes", (int64_t)pair->source.count);
    json_put_integer(result, "target_spikes", (int64_t)pair->target.count);
    json_put_number(result, "source_repeats", pair->source_repeats);
    put_embeddings(result, pair);
    put_measure(result, pair, true);
    put_measure(result, pair, false);
    json_put_estimate(result, "te_shift_p_value",
                      pair_was_searched(pair) ? pair->shift_p_value : NAN, reason_for(pair, false));
    put_correlation(result, pair);
    json_object_set_new(result, "pid", describe_parts(pair));
    put_correlogram(result, pair);
    put_spikes(result, pair);
    return result;
}

json_t *dynamics_summarise(const struct spikes *source, const struct spikes *target,
                           int64_t duration_ns, uint64_t seed)
{
    struct pair_settings settings = pair_defaults();
    settings.seed = seed;
    struct pair *pair = pair_analyse(source ? source : &(struct spikes){0}, target,
                                     (size_t)(MAX_OF(duration_ns, 0) / settings.bin_ns), &settings);
    json_t *result = dynamics_describe(pair);
    pair_free(pair);
    return result;
}
