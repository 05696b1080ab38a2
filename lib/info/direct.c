#include "lib/info/direct.h"

#include "lib/base/mem.h"
#include "lib/info/entropy.h"

struct words *direct_count(const struct raster *raster, size_t span, size_t length)
{
    struct words *words = words_new(length, false, span - length + 1, raster->repeats);
    for (size_t repeat = 0; repeat < raster->repeats; repeat++)
        for (size_t start = 0; start + length <= span; start++)
            words_add(words, bins_word(raster->bins, repeat * raster->trial + start, length));
    return words;
}

/* Rounding leaves a trace of either sign where every repeat is the same. */
static double without_residue(double bits)
{
    return bits < 1e-12 ? 0 : bits;
}

struct entropies direct_plain(const struct words *words)
{
    double repeats = (double)words->repeats, done = (double)words->position;
    double ahead = (double)words->positions - done;
    double noise = done * log2(repeats + 1) - words->terms_done / (repeats + 1) +
                   ahead * log2(repeats) - words->terms_ahead / repeats;
    noise /= (double)words->positions;
    /* A running sum's error grows with its length; one differing word adds far more than this. */
    if (noise < 0.25 / (repeats * (double)words->positions))
        noise = 0;
    return (struct entropies){words->total_sums[0] / repeats / (double)words->length,
                              words->repeats < 2 ? NAN : noise / (double)words->length};
}

static double *pooled_histogram(const struct words *words)
{
    double *pairs = mem_alloc(words->repeats + 1, sizeof *pairs);
    for (size_t segment = 0; segment < words->segments; segment++)
        for (size_t kind = 0; kind < WORDS_CLASSES; kind++)
            for (size_t count = 1; count <= words->repeats; count++)
                pairs[count] += words_histogram(words, segment, kind)[count];
    return pairs;
}

/* The expected histogram once one of the repeats, any one, is left out. */
static void drop_repeat(double *pairs, size_t repeats)
{
    for (size_t count = 1; count < repeats; count++)
        pairs[count] =
            (pairs[count] * (double)(repeats - count) + pairs[count + 1] * (double)(count + 1)) /
            (double)repeats;
}

static double histogram_noise(const double *pairs, size_t repeats, size_t positions)
{
    double terms = 0;
    for (size_t count = 2; count <= repeats; count++)
        terms += pairs[count] * entropy_term(count);
    return without_residue(log2((double)repeats) - terms / (double)(repeats * positions));
}

struct entropies direct_extrapolate(const struct words *words, struct entropy_trends *trends)
{
    *trends = (struct entropy_trends){0};
    for (size_t split = 0; split < WORDS_SPLITS; split++)
        trend_add(&trends->total, ldexp(1, -(int)split),
                  words->total_sums[split] / (double)words->repeats / (double)words->length);

    double *pairs = pooled_histogram(words);
    size_t step = MAX_OF(1, (words->repeats + 2) / 5);
    for (size_t repeats = words->repeats; repeats && trends->noise.count < 3; repeats--) {
        if ((words->repeats - repeats) % step == 0)
            trend_add(&trends->noise, (double)repeats,
                      histogram_noise(pairs, repeats, words->positions) / (double)words->length);
        drop_repeat(pairs, repeats);
    }
    free(pairs);
    return (struct entropies){trend_fit(&trends->total, 2), trend_fit(&trends->noise, 2)};
}

struct entropies direct_extrapolate_length(const struct raster *raster, size_t longest,
                                           struct entropy_trends *trends)
{
    *trends = (struct entropy_trends){0};
    size_t lengths[TREND_MAX_POINTS], count = trend_lengths(longest, lengths);
    for (size_t i = 0; i < count; i++) {
        struct words *words = direct_count(raster, raster->trial, lengths[i]);
        struct entropy_trends in_data;
        struct entropies limit = direct_extrapolate(words, &in_data);
        trend_add(&trends->total, (double)lengths[i], limit.total);
        trend_add(&trends->noise, (double)lengths[i], limit.noise);
        words_free(words);
    }
    return (struct entropies){trend_fit(&trends->total, 1), trend_fit(&trends->noise, 1)};
}
