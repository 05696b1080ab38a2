#include "lib/info/dynamics/pair.h"

#include <math.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/rng.h"

enum { TRANSFER_SHIFTS = 99 };

static const double ALPHA = 0.05;
/* The search alone accepts a lag for one unrelated pair in twenty, and all else rests on it. */
static const double TRANSFER_ALPHA = 0.001;

struct pair_settings pair_defaults(void)
{
    return (struct pair_settings){
        .bin_ns = NS_PER_MS,
        .test = TEST_NATS,
        .storage = past_up_to(30),
        .source = past_up_to(40),
        .target = past_up_to(30),
        .permutations = 1000,
    };
}

static bool measure_storage(struct pair *pair, const struct pair_settings *settings)
{
    struct embedding *embedding = &pair->storage_embedding;
    embedding_for_storage(embedding, &pair->source, &settings->storage, settings->test,
                          pair->source_repeats);
    if (!embedding->lags.count)
        return false;
    local_estimate(&pair->storage, embedding, &pair->source, &pair->source);
    pair->storage.bias_bits *= pair->source_repeats;
    return !settings->storage.fixed || embedding->p_value < ALPHA;
}

static bool measure_transfer(struct pair *pair, const struct pair_settings *settings)
{
    struct embedding *embedding = &pair->transfer_embedding;
    embedding_for_transfer(embedding, &pair->source, &pair->target, &settings->source,
                           &settings->target, settings->test);
    pair->shift_p_value =
        embedding_shift_test(embedding, &pair->source, &pair->target, &settings->source,
                             TRANSFER_SHIFTS, rng_derive(settings->seed, "transfer shifts", 0));
    bool shown = embedding->lags.count && embedding->p_value < TRANSFER_ALPHA &&
                 pair->shift_p_value <= ALPHA;
    if (shown || settings->source.fixed)
        local_estimate(&pair->transfer, embedding, &pair->source, &pair->target);
    return shown;
}

static void compare_spikes(struct pair *pair, const struct pair_settings *settings)
{
    struct relayed_input input = {
        .source = &pair->source,
        .target = &pair->target,
        .storage = &pair->storage,
        .transfer = &pair->transfer,
        .delay = (size_t)pair->transfer_embedding.strongest,
    };
    relayed_measure(&pair->relayed, &input, settings->permutations,
                    rng_derive(settings->seed, "relayed shifts", 0));
}

static void correlate(struct pair *pair, const struct pair_settings *settings)
{
    size_t first = MAX_OF(pair->storage.first, pair->transfer.first);
    size_t delay = (size_t)pair->transfer_embedding.strongest;
    pair->correlated_bins = pair->source.length - first - delay;
    pair->correlation = correlation_test(
        pair->storage.bits + first, pair->transfer.bits + first + delay, pair->correlated_bins,
        settings->permutations, rng_derive(settings->seed, "correlation shifts", 0));
}

bool pair_is_correlated(const struct pair *pair)
{
    return pair->correlation.p_value < ALPHA;
}

/*
 * Both local measures are large at source spikes, so they correlate even at a synapse that relays
 * spikes at random. A preference also needs the relayed spikes to differ from the others.
 */
static enum finding conclude(const struct pair *pair)
{
    const struct correlation *contrast = &pair->relayed.contrast[SIGNAL_STORAGE];
    bool agrees = contrast->p_value < ALPHA && contrast->r * pair->correlation.r > 0;
    if (!pair_is_correlated(pair) || !agrees)
        return FINDING_NEITHER;
    return pair->correlation.r > 0 ? FINDING_PREDICTABLE : FINDING_SURPRISING;
}

static enum finding analyse(struct pair *pair, const struct spikes *source,
                            const struct spikes *target, const struct pair_settings *settings)
{
    size_t fewer = MIN_OF(pair->source.count, pair->target.count);
    if (!fewer)
        return FINDING_EMPTY;
    if (fewer < PAIR_FEWEST_SPIKES || pair->source.length < PAIR_FEWEST_BINS)
        return FINDING_TOO_SHORT;
    pair->source_repeats = train_repeats(source);
    correlogram_measure(&pair->correlogram, source, target);
    bool stores = measure_storage(pair, settings);
    if (!measure_transfer(pair, settings))
        return FINDING_NO_TRANSFER;
    compare_spikes(pair, settings);
    if (!stores)
        return FINDING_NO_STORAGE;
    correlate(pair, settings);
    return conclude(pair);
}

struct pair *pair_analyse(const struct spikes *source, const struct spikes *target, size_t bins,
                          const struct pair_settings *settings)
{
    struct pair *pair = mem_alloc(1, sizeof *pair);
    pair->bin_ns = settings->bin_ns;
    pair->source_repeats = 1;
    pair->correlation = (struct correlation){NAN, NAN};
    if (bins > PAIR_MOST_BINS) {
        pair->source.length = bins;
        pair->finding = FINDING_TOO_LONG;
        return pair;
    }
    pair->source = train_from_spikes(source, settings->bin_ns, bins);
    pair->target = train_from_spikes(target, settings->bin_ns, bins);
    pair->finding = analyse(pair, source, target, settings);
    return pair;
}

void pair_free(struct pair *pair)
{
    train_free(&pair->source);
    train_free(&pair->target);
    local_free(&pair->storage);
    local_free(&pair->transfer);
    relayed_free(&pair->relayed);
    free(pair);
}
