#include "lib/info/dynamics/panzeri.h"

#include <math.h>
#include <stdbool.h>

#include "lib/base/mem.h"

static double chance_to_occur(double probability, double samples)
{
    return -expm1(samples * log1p(-probability));
}

/* How many more responses than were seen would be expected, if `unseen` others could occur. */
static double excess(const uint32_t *counts, size_t seen, double samples, double unseen)
{
    double total = samples + (double)seen;
    double each_unseen = -expm1(log(samples / total) / samples);
    double expected = unseen * chance_to_occur(each_unseen, samples);
    for (size_t i = 0; i < seen; i++)
        expected += chance_to_occur(
            unseen > 0 ? (1 - unseen * each_unseen) * (counts[i] + 1) / total : counts[i] / samples,
            samples);
    return expected - (double)seen;
}

double panzeri_responses(const uint32_t *counts, size_t seen, double possible)
{
    double samples = 0;
    for (size_t i = 0; i < seen; i++)
        samples += counts[i];
    /*
     * The authors add unseen responses one by one while the expectation nears what was seen. It
     * rises with each, and has passed before their number is that of the seen, so bisect.
     */
    double low = 0, high = fmin(possible - (double)seen, (double)seen);
    while (high - low > 1) {
        double middle = floor((low + high) / 2);
        if (excess(counts, seen, samples, middle) < 0)
            low = middle;
        else
            high = middle;
    }
    bool nearer =
        fabs(excess(counts, seen, samples, high)) < fabs(excess(counts, seen, samples, low));
    return (double)seen + (nearer ? high : low);
}

/* The free parameters of the distribution over these states, weighting the two present values. */
static double parameters(const struct state *states, size_t count, uint32_t silent,
                         uint32_t spiking, double possible)
{
    uint32_t *counts = mem_alloc(count, sizeof *counts);
    size_t seen = 0;
    for (size_t s = 0; s < count; s++) {
        counts[seen] = silent * states[s].count[0] + spiking * states[s].count[1];
        seen += counts[seen] > 0;
    }
    double free_parameters = seen ? panzeri_responses(counts, seen, possible) - 1 : 0;
    free(counts);
    return free_parameters;
}

double panzeri_bias_bits(const struct histories *histories, int context)
{
    /* Moves the context to the high bits, so that the states of each context come out together. */
    int later = histories->variables - context;
    struct histories turned = *histories;
    turned.states = mem_copy(histories->states, histories->state_count, sizeof *turned.states);
    for (size_t s = 0; s < turned.state_count; s++) {
        uint64_t pattern = turned.states[s].pattern;
        turned.states[s].pattern =
            (pattern & histories_mask(context)) << later | pattern >> context;
    }
    size_t count;
    struct state *states = histories_merge(&turned, UINT64_MAX, &count);
    double sum = 0, possible = ldexp(1, later);
    for (size_t from = 0, to = 0; from < count; from = to) {
        while (to < count && states[to].pattern >> later == states[from].pattern >> later)
            to++;
        sum += parameters(states + from, to - from, 1, 0, possible) +
               parameters(states + from, to - from, 0, 1, possible) -
               parameters(states + from, to - from, 1, 1, possible);
    }
    free(states);
    free(turned.states);
    return sum / (2 * (double)(histories->end - histories->first) * M_LN2);
}
