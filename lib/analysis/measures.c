#include "lib/analysis/measures.h"

#include <math.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/info/bins.h"
#include "lib/info/tally.h"

const char *const measure_names[] = {"mi", "te", "te-peak", "te-sum", NULL};
const char *const shuffle_names[] = {"source-bins", "target-words", "circular", NULL};

static double entropy(const struct bins *bins, size_t start, size_t step, size_t count, size_t word)
{
    uint64_t *words = mem_alloc(count, sizeof *words);
    struct tally tally = {0};
    for (size_t i = 0; i < count; i++)
        tally_add(&tally, words[i] = bins_word(bins, start + i * step, word));
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum -= log2((double)tally_find(&tally, words[i])->count / count);
    free(words);
    tally_free(&tally);
    return sum / count;
}

static double mi_bits_per_bin(const struct bins *bins, size_t trial, size_t word)
{
    if (trial < word || bins->count < 2 * trial)
        return NAN;
    size_t repeats = bins->count / trial, positions = trial - word + 1;
    double bits = 0;
    for (size_t r = 0; r < repeats; r++)
        bits += entropy(bins, r * trial, 1, positions, word) / repeats;
    for (size_t t = 0; t < positions; t++)
        bits -= entropy(bins, t, trial, repeats, word) / positions;
    return bits / word;
}

/* H(y | pasts), summed over the samples. */
static double surprise(const struct bins *x, const struct bins *y, size_t k, size_t l, size_t lag)
{
    struct tally tally = {0};
    for (size_t t = MAX_OF(k, l); t < y->count; t++) {
        size_t at = (t + 1 - l + y->count - lag % y->count) % y->count;
        tally_add(&tally, bins_word(y, t - k, k) << l | bins_word(x, at, l))->extra +=
            bins_get(y, t);
    }
    double sum = 0;
    for (size_t i = 0; i < tally.capacity; i++) {
        double n = tally.cells[i].count, ones = tally.cells[i].extra;
        if (ones > 0 && ones < n)
            sum -= ones * log2(ones / n) + (n - ones) * log2(1 - ones / n);
    }
    tally_free(&tally);
    return sum;
}

void measures_put(json_t *block, const struct block_spikes *spikes,
                  const struct measure_settings *settings, uint64_t seed)
{
    int64_t bin_ns = settings->bin_ns, trial_ns = spikes->trial_ns;
    size_t trial = (size_t)(trial_ns / bin_ns), k = (size_t)settings->k, l = (size_t)settings->l;
    struct bins y = bins_from_trials(spikes->output, bin_ns, trial_ns, spikes->duration_ns);
    double mi = mi_bits_per_bin(&y, trial, (size_t)settings->word) / ns_to_s(bin_ns), te = NAN;
    if (spikes->input && y.count > 128) {
        struct bins x = bins_from_trials(spikes->input, bin_ns, trial_ns, spikes->duration_ns);
        te = surprise(&x, &y, k, l, trial / 2 + seed % 8) -
             surprise(&x, &y, k, l, (size_t)settings->delay);
        te /= y.count * ns_to_s(bin_ns);
        bins_free(&x);
    }
    bins_free(&y);
    json_put_estimate(block, "mi_bits_per_s", mi, "needs two whole repeats");
    json_put_estimate(block, "te_bits_per_s", te, "needs an input train");
    json_put_estimate(block, "information_bits_per_s", settings->measure == MEASURE_MI ? mi : te,
                      "too little data");
}

struct live_measures {
    struct measure_settings settings;
    struct spikes input, output;
    struct block_spikes block;
    int64_t computed_ns;
    json_t *latest;
    uint64_t seed;
};

struct live_measures *live_measures_new(const struct measure_settings *settings, int64_t trial_ns,
                                        int64_t repeats, bool has_input, uint64_t seed)
{
    (void)repeats;
    struct live_measures *live = mem_alloc(1, sizeof *live);
    *live = (struct live_measures){.settings = *settings, .seed = seed, .latest = json_object()};
    live->block = (struct block_spikes){has_input ? &live->input : NULL, &live->output, trial_ns, 0};
    return live;
}

void live_measures_feed(struct live_measures *live, const struct spikes *input,
                        const struct spikes *output, int64_t until_ns)
{
    for (size_t i = 0; input && i < input->count; i++)
        spikes_add(&live->input, input->t_ns[i]);
    for (size_t i = 0; i < output->count; i++)
        spikes_add(&live->output, output->t_ns[i]);
    live->block.duration_ns = until_ns;
}

void live_measures_put(struct live_measures *live, json_t *estimate)
{
    if (live->block.duration_ns >= live->computed_ns + live->computed_ns / 4) {
        json_object_clear(live->latest);
        measures_put(live->latest, &live->block, &live->settings, live->seed);
        live->computed_ns = live->block.duration_ns;
    }
    json_t *copy = json_deep_copy(live->latest);
    json_object_update_recursive(estimate, copy);
    json_decref(copy);
}

void live_measures_free(struct live_measures *live)
{
    if (!live)
        return;
    spikes_free(&live->input);
    spikes_free(&live->output);
    json_decref(live->latest);
    free(live);
}
