/*
 * The decomposition needs the greatest H(Y | S1, S2) among joint distributions that keep both
 * (S, Y) marginals. For a binary Y that convex problem needs no iteration. Each such distribution
 * is a channel from Y of which both sources are garblings, and channels from a binary input have a
 * least upper bound in Blackwell's order (Bertschinger & Rauh 2014): the one whose ROC curve is
 * the hull of the two sources' curves. Its entropy is attained, so it bounds the optimum from
 * below; a feasible point of the dual problem bounds it from above.
 */
#include "lib/info/dynamics/broja.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>

#include "lib/base/mem.h"

/* A corner of an ROC curve: the samples of all states up to one, most spiking first. */
struct corner {
    int64_t silent, spiking;
    int source;
};

static int by_falling_odds(const void *left, const void *right)
{
    const struct state *a = left, *b = right;
    uint64_t first = (uint64_t)a->count[1] * b->count[0];
    uint64_t second = (uint64_t)b->count[1] * a->count[0];
    return (first < second) - (first > second);
}

static int along_the_curve(const void *left, const void *right)
{
    const struct corner *a = left, *b = right;
    if (a->silent != b->silent)
        return a->silent < b->silent ? -1 : 1;
    return (a->spiking > b->spiking) - (a->spiking < b->spiking);
}

static size_t add_corners(struct tabulation table, int source, struct corner *corners)
{
    struct state *states = mem_alloc(table.count, sizeof *states);
    size_t count = 0;
    for (size_t s = 0; s < table.count; s++)
        if (table.states[s].count[0] || table.states[s].count[1])
            states[count++] = table.states[s];
    qsort(states, count, sizeof *states, by_falling_odds);
    struct corner corner = {.source = source};
    for (size_t s = 0; s < count; s++) {
        corner.silent += states[s].count[0];
        corner.spiking += states[s].count[1];
        corners[s] = corner;
    }
    free(states);
    return count;
}

static bool bends_down(struct corner a, struct corner b, struct corner c)
{
    return (b.spiking - a.spiking) * (c.silent - b.silent) >
           (c.spiking - b.spiking) * (b.silent - a.silent);
}

/* The upper hull of both curves, from the origin. Exact, since the corners are integers. */
static struct corner *hull_of(const struct tabulation sources[2], size_t *count)
{
    struct corner *corners = mem_alloc(1 + sources[0].count + sources[1].count, sizeof *corners);
    size_t total = 1, kept = 1;
    for (int source = 0; source < 2; source++)
        total += add_corners(sources[source], source, corners + total);
    qsort(corners, total, sizeof *corners, along_the_curve);
    for (size_t i = 1; i < total; i++) {
        while (kept > 1 && !bends_down(corners[kept - 2], corners[kept - 1], corners[i]))
            kept--;
        corners[kept++] = corners[i];
    }
    *count = kept;
    return corners;
}

/* The hull's edge that ends at corner i, as a state of the least upper bound. */
static struct state edge_to(const struct corner *hull, size_t i)
{
    return (struct state){.count = {(uint32_t)(hull[i].silent - hull[i - 1].silent),
                                    (uint32_t)(hull[i].spiking - hull[i - 1].spiking)}};
}

static double spike_chance(struct state state)
{
    return state.count[1] / ((double)state.count[0] + state.count[1]);
}

/* The part of a source's log loss that is due to decision thresholds from `low` to `high`. */
static double loss_between(struct tabulation table, double low, double high)
{
    double loss = 0;
    for (size_t s = 0; s < table.count; s++) {
        const uint32_t *count = table.states[s].count;
        double chance = count[0] || count[1] ? spike_chance(table.states[s]) : 0;
        if (count[1] && chance < high)
            loss += count[1] * log(high / fmax(low, chance));
        if (count[0] && chance > low)
            loss += count[0] * (log1p(-low) - log1p(-fmin(high, chance)));
    }
    return loss;
}

/*
 * Log loss is an integral over thresholds of the cost of guessing Y. Giving each threshold to one
 * source makes a loss a(s1, y) + b(s2, y) that is feasible in the dual however they are shared
 * out. The best choice gives each to the source whose corner is on the hull there.
 */
static double dual_entropy(const struct tabulation sources[2], const struct corner *hull,
                           size_t count)
{
    double entropy = 0, high = 1;
    for (size_t i = 0; i < count; i++) {
        bool last = i + 1 == count;
        if (!last && hull[i + 1].source == hull[i].source)
            continue;
        double low = last ? 0 : spike_chance(edge_to(hull, i + 1));
        entropy += loss_between(sources[hull[i].source], low, high);
        high = low;
    }
    return entropy;
}

struct decomposition broja_decompose(struct tabulation first, struct tabulation second,
                                     struct tabulation both)
{
    const struct tabulation sources[2] = {first, second};
    size_t corners;
    struct corner *hull = hull_of(sources, &corners);
    double primal = 0, dual = dual_entropy(sources, hull, corners);
    for (size_t i = 1; i < corners; i++) {
        struct state edge = edge_to(hull, i);
        primal += states_entropy(&edge, 1);
    }
    struct state all = {
        .count = {(uint32_t)hull[corners - 1].silent, (uint32_t)hull[corners - 1].spiking}};
    free(hull);

    double to_bits = M_LOG2E / ((double)all.count[0] + all.count[1]);
    double prior = states_entropy(&all, 1);
    double given_first = states_entropy(first.states, first.count);
    double given_second = states_entropy(second.states, second.count);
    double terms = (double)(first.count + second.count + both.count);
    return (struct decomposition){
        .shared = fmax(0, (prior - given_first) - (given_second - primal)) * to_bits,
        .unique = {fmax(0, given_second - primal) * to_bits,
                   fmax(0, given_first - primal) * to_bits},
        .synergy = fmax(0, primal - states_entropy(both.states, both.count)) * to_bits,
        .error_bound = (fabs(dual - primal) + terms * DBL_EPSILON * prior) * to_bits,
    };
}
