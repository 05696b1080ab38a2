#include "lib/info/dynamics/local.h"

#include <math.h>

#include "lib/base/mem.h"
#include "lib/info/dynamics/panzeri.h"

static double chance(const struct state *state, int present)
{
    return state->count[present] / ((double)state->count[0] + state->count[1]);
}

static void fill_values(struct local *local, const struct histories *histories,
                        struct tabulation contexts, uint64_t context_mask)
{
    double *of_cell = mem_alloc(2 * histories->state_count, sizeof *of_cell), sum = 0;
    for (size_t s = 0; s < histories->state_count; s++) {
        const struct state *state = &histories->states[s];
        const struct state *context =
            states_find(contexts.states, contexts.count, state->pattern & context_mask);
        for (int present = 0; present < 2; present++) {
            if (!state->count[present])
                continue;
            double bits = log2(chance(state, present) / chance(context, present));
            of_cell[2 * s + (size_t)present] = bits;
            sum += state->count[present] * bits;
        }
    }
    local->mean_bits = sum / (double)(local->end - local->first);
    local->bits = mem_alloc(local->end, sizeof *local->bits);
    for (size_t t = 0; t < local->end; t++)
        local->bits[t] = t < local->first ? NAN : of_cell[histories->cell[t]];
    free(of_cell);
}

void local_estimate(struct local *local, const struct embedding *embedding,
                    const struct train *source, const struct train *target)
{
    struct histories histories;
    histories_init(&histories, target, embedding->first);
    histories_add_all(&histories, target, &embedding->context);
    histories_add_all(&histories, source, &embedding->lags);

    uint64_t context_mask = histories_mask(embedding->context.count);
    size_t context_count, past_count;
    struct state *contexts = histories_merge(&histories, context_mask, &context_count);
    struct state *pasts = histories_merge(&histories, ~context_mask, &past_count);
    struct tabulation of_target = {contexts, context_count}, of_source = {pasts, past_count};
    struct tabulation of_both = {histories.states, histories.state_count};
    *local = (struct local){
        .first = histories.first,
        .end = histories.end,
        .bias_bits = panzeri_bias_bits(&histories, embedding->context.count),
        .parts = broja_decompose(of_source, of_target, of_both),
    };
    fill_values(local, &histories, of_target, context_mask);
    free(contexts);
    free(pasts);
    histories_free(&histories);
}

void local_free(struct local *local)
{
    free(local->bits);
    *local = (struct local){0};
}
