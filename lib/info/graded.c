#include "lib/info/graded.h"

#include <gsl/gsl_statistics_double.h>

#include "lib/base/mem.h"

/* Equal steps from the least value of all to the greatest. */
static uint8_t *quantise(const struct graded *signal, size_t levels)
{
    size_t count = signal->rows * signal->columns;
    uint8_t *steps = mem_alloc(count, 1);
    double least, most;
    gsl_stats_minmax(&least, &most, signal->values, 1, count);
    /* Halves, so that the range of any two finite values is finite. */
    double range = most / 2 - least / 2;
    for (size_t i = 0; range > 0 && i < count; i++) {
        size_t step = (size_t)((signal->values[i] / 2 - least / 2) / range * (double)levels);
        steps[i] = (uint8_t)MIN_OF(step, levels - 1);
    }
    return steps;
}

static size_t level_bits(size_t levels)
{
    return 64 - (size_t)__builtin_clzll(levels - 1);
}

size_t graded_longest_word(size_t levels)
{
    return 64 / level_bits(levels);
}

static struct words *count_words(const struct graded *signal, const uint8_t *steps, size_t levels,
                                 size_t length)
{
    struct words *words = words_new(length, true, signal->columns - length + 1, signal->rows);
    size_t bits = level_bits(levels);
    for (size_t row = 0; row < signal->rows; row++) {
        uint64_t word = 0;
        for (size_t column = 0; column < signal->columns; column++) {
            word =
                (word << bits | steps[row * signal->columns + column]) & bins_mask(bits * length);
            if (column + 1 >= length)
                words_add(words, word);
        }
    }
    return words;
}

static void describe(const struct words *words, struct graded_result *result)
{
    result->reading = direct_read(words);
    result->plain = direct_plain(words);
    result->in_data = direct_extrapolate(words, &result->by_data);
}

static double limit_in_levels(struct trend *trend)
{
    return !trend->count ? NAN : trend->count < 3 ? trend->y[0] : trend_fit(trend, 2);
}

void graded_estimate(const struct graded *signal, size_t levels, size_t length,
                     struct graded_result *result)
{
    *result = (struct graded_result){0};
    size_t lengths[TREND_MAX_POINTS], count = trend_lengths(length, lengths);
    struct entropy_trends by_levels[TREND_MAX_POINTS] = {0}, by_data;
    for (size_t coarse = levels; coarse >= 2; coarse /= 2) {
        uint8_t *steps = quantise(signal, coarse);
        for (size_t i = 0; i < count; i++) {
            struct words *words = count_words(signal, steps, coarse, lengths[i]);
            struct entropies limit = direct_extrapolate(words, &by_data);
            trend_add(&by_levels[i].total, (double)coarse, limit.total);
            trend_add(&by_levels[i].noise, (double)coarse, limit.noise);
            if (coarse == levels && lengths[i] == length)
                describe(words, result);
            words_free(words);
        }
        free(steps);
    }
    struct entropy_trends *by_length = &result->by_length;
    for (size_t i = 0; i < count; i++) {
        trend_add(&by_length->total, (double)lengths[i], limit_in_levels(&by_levels[i].total));
        trend_add(&by_length->noise, (double)lengths[i], limit_in_levels(&by_levels[i].noise));
    }
    result->limit =
        (struct entropies){trend_fit(&by_length->total, 1), trend_fit(&by_length->noise, 1)};
}
