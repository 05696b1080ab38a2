#include "lib/info/dynamics/histories.h"

#include <math.h>

#include "lib/base/mem.h"

void histories_init(struct histories *histories, const struct train *present, size_t first)
{
    *histories = (struct histories){
        .first = first,
        .end = present->length,
        .cell = mem_alloc(present->length, sizeof *histories->cell),
        .states = mem_alloc(1, sizeof *histories->states),
        .state_count = 1,
    };
    uint32_t spikes = 0;
    for (size_t i = 0; i < present->count; i++) {
        histories->cell[present->bin[i]] = 1;
        spikes += present->bin[i] >= first;
    }
    histories->states[0].count[0] = (uint32_t)(present->length - first) - spikes;
    histories->states[0].count[1] = spikes;
}

void histories_add(struct histories *histories, const struct train *from, int lag)
{
    size_t parents = histories->state_count;
    uint32_t *child = mem_alloc(parents, sizeof *child);
    struct state *states = mem_resize(histories->states, 2 * parents, sizeof *states);
    uint64_t bit = UINT64_C(1) << histories->variables++;
    for (size_t i = 0; i < from->count; i++) {
        size_t t = from->bin[i] + (size_t)lag;
        if (t < histories->first || t >= histories->end)
            continue;
        uint32_t parent = histories->cell[t] / 2, present = histories->cell[t] % 2;
        if (!child[parent]) {
            child[parent] = (uint32_t)histories->state_count++;
            states[child[parent]] = (struct state){.pattern = states[parent].pattern | bit};
        }
        states[parent].count[present]--;
        states[child[parent]].count[present]++;
        histories->cell[t] = 2 * child[parent] + present;
    }
    histories->states = states;
    free(child);
}

void histories_add_all(struct histories *histories, const struct train *from,
                       const struct lags *lags)
{
    for (int i = 0; i < lags->count; i++)
        histories_add(histories, from, lags->lag[i]);
}

void histories_free(struct histories *histories)
{
    free(histories->cell);
    free(histories->states);
    *histories = (struct histories){0};
}

static double split_entropy(double silent, double spiking)
{
    if (silent == 0 || spiking == 0)
        return 0;
    return silent * log1p(spiking / silent) + spiking * log1p(silent / spiking);
}

/* hits[cell * width + lag] is the number of that cell's samples with a spike `lag` bins before. */
static uint32_t *count_hits(const struct histories *histories, const struct train *from,
                            size_t width)
{
    uint32_t *hits = mem_alloc(2 * histories->state_count * width, sizeof *hits);
    for (size_t i = 0; i < from->count; i++) {
        size_t spike = from->bin[i], end = MIN_OF(width, histories->end - spike);
        const uint32_t *cell = histories->cell + spike;
#pragma GCC unroll 4
        for (size_t lag = histories->first - MIN_OF(spike, histories->first); lag < end; lag++)
            hits[cell[lag] * width + lag]++;
    }
    return hits;
}

void histories_score(const struct histories *histories, const struct train *from,
                     const struct lags *candidates, double *scores)
{
    size_t width = 0;
    for (int i = 0; i < candidates->count; i++) {
        width = MAX_OF(width, (size_t)candidates->lag[i] + 1);
        scores[i] = 0;
    }
    uint32_t *hits = count_hits(histories, from, width);
    for (size_t s = 0; s < histories->state_count; s++) {
        const uint32_t *count = histories->states[s].count;
        const uint32_t *silent = hits + 2 * s * width, *spiking = silent + width;
        double whole = split_entropy(count[0], count[1]);
        for (int i = 0; whole > 0 && i < candidates->count; i++) {
            int lag = candidates->lag[i];
            scores[i] += whole - split_entropy(silent[lag], spiking[lag]) -
                         split_entropy(count[0] - silent[lag], count[1] - spiking[lag]);
        }
    }
    free(hits);
}

static int by_pattern(const void *left, const void *right)
{
    const struct state *a = left, *b = right;
    return (a->pattern > b->pattern) - (a->pattern < b->pattern);
}

struct state *histories_merge(const struct histories *histories, uint64_t mask, size_t *count)
{
    struct state *states = mem_copy(histories->states, histories->state_count, sizeof *states);
    for (size_t s = 0; s < histories->state_count; s++)
        states[s].pattern &= mask;
    qsort(states, histories->state_count, sizeof *states, by_pattern);
    size_t kept = 0;
    for (size_t s = 0; s < histories->state_count; s++) {
        if (kept && states[kept - 1].pattern == states[s].pattern) {
            states[kept - 1].count[0] += states[s].count[0];
            states[kept - 1].count[1] += states[s].count[1];
        } else if (states[s].count[0] || states[s].count[1]) {
            states[kept++] = states[s];
        }
    }
    *count = kept;
    return states;
}

const struct state *states_find(const struct state *states, size_t count, uint64_t pattern)
{
    return bsearch(&(struct state){.pattern = pattern}, states, count, sizeof *states, by_pattern);
}

double states_entropy(const struct state *states, size_t count)
{
    double sum = 0;
    for (size_t s = 0; s < count; s++)
        sum += split_entropy(states[s].count[0], states[s].count[1]);
    return sum;
}
