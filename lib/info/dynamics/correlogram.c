#include "lib/info/dynamics/correlogram.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_uint.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "lib/base/clock.h"

enum {
    BASELINE_FROM = 300,
    BASELINE_TO = 500,
    PEAK_REACH = CORRELOGRAM_REACH - BASELINE_TO,
    MOST_PAIRS = 1000000000,
};

static const int64_t REACH_NS = (int64_t)CORRELOGRAM_REACH * CORRELOGRAM_BIN_NS;
static const double PEAK_ALPHA = 0.001;

double correlogram_lag_ms(double bin)
{
    return (bin - CORRELOGRAM_REACH) * CORRELOGRAM_BIN_NS / (double)NS_PER_MS;
}

static bool count_pairs(uint32_t *counts, const struct spikes *source, const struct spikes *target)
{
    size_t first = 0, pairs = 0;
    for (size_t i = 0; i < source->count && pairs <= MOST_PAIRS; i++) {
        int64_t start_ns = source->t_ns[i] - REACH_NS;
        while (first < target->count && target->t_ns[first] < start_ns)
            first++;
        size_t j = first;
        for (; j < target->count && target->t_ns[j] - start_ns < 2 * REACH_NS; j++)
            counts[(target->t_ns[j] - start_ns) / CORRELOGRAM_BIN_NS]++;
        pairs += j - first;
    }
    return pairs <= MOST_PAIRS;
}

/* Sets the baseline, and gives the count above which a bin belongs to the peak. */
static double peak_threshold(struct correlogram *correlogram, size_t peak)
{
    enum { SIDE = BASELINE_TO - BASELINE_FROM };
    unsigned flanks[2][SIDE];
    memcpy(flanks[0], correlogram->counts + peak - BASELINE_TO, sizeof flanks[0]);
    memcpy(flanks[1], correlogram->counts + peak + BASELINE_FROM + 1, sizeof flanks[1]);
    correlogram->baseline = gsl_stats_uint_mean((unsigned *)flanks, 1, 2 * (size_t)SIDE);
    return correlogram->baseline + 3 * gsl_stats_uint_sd((unsigned *)flanks, 1, 2 * (size_t)SIDE);
}

/* The highest of 800 bins is often 3 SD above the rest by chance, so allow for the search. */
static bool beyond_chance(uint32_t count, double baseline)
{
    /* The signed root of Poisson's likelihood ratio, which is close to normal. */
    double expected = baseline + 1.0 / (BASELINE_TO - BASELINE_FROM);
    double deviance = 2 * (count * log(count / expected) - (count - expected));
    return count > expected && gsl_cdf_ugaussian_Q(sqrt(deviance)) * 2 * PEAK_REACH < PEAK_ALPHA;
}

void correlogram_measure(struct correlogram *correlogram, const struct spikes *source,
                         const struct spikes *target)
{
    *correlogram = (struct correlogram){
        .peak_ms = NAN, .from_ms = NAN, .to_ms = NAN, .efficacy = NAN, .contribution = NAN};
    const uint32_t *counts = correlogram->counts;
    if (!count_pairs(correlogram->counts, source, target)) {
        memset(correlogram->counts, 0, sizeof correlogram->counts);
        correlogram->outcome = CORRELOGRAM_TOO_DENSE;
        return;
    }
    size_t peak =
        BASELINE_TO + gsl_stats_uint_max_index(counts + BASELINE_TO, 1, 2 * (size_t)PEAK_REACH);
    double threshold = peak_threshold(correlogram, peak);
    if (counts[peak] <= threshold || !beyond_chance(counts[peak], correlogram->baseline))
        return;
    size_t from = peak, to = peak + 1;
    while (peak - from < BASELINE_FROM && from != CORRELOGRAM_REACH && counts[from - 1] > threshold)
        from--;
    while (to - peak < BASELINE_FROM && counts[to] > threshold)
        to++;
    correlogram->peak_ms = correlogram_lag_ms((double)peak + 0.5);
    correlogram->from_ms = correlogram_lag_ms((double)from);
    correlogram->to_ms = correlogram_lag_ms((double)to);
    correlogram->outcome = peak < CORRELOGRAM_REACH ? CORRELOGRAM_TARGET_LEADS : CORRELOGRAM_PEAK;
    if (correlogram->outcome != CORRELOGRAM_PEAK)
        return;
    double caused = 0;
    for (size_t bin = from; bin < to; bin++)
        caused += counts[bin] - correlogram->baseline;
    correlogram->efficacy = caused / (double)source->count;
    correlogram->contribution = caused / (double)target->count;
}
