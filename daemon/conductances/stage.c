#include "daemon/conductances/kind.h"

static void add_play(const struct spikes *train, int64_t zero_ns, int64_t end_ns,
                     struct spikes *block)
{
    for (size_t i = spikes_before(train, -zero_ns);
         i < train->count && zero_ns + train->t_ns[i] < end_ns; i++)
        spikes_add(block, zero_ns + train->t_ns[i]);
}

void stage_unroll(const struct stage *stage, const struct spikes *train, struct spikes *block)
{
    const struct protocol *protocol = stage->protocol;
    for (int64_t zero_ns = -protocol->habituation_from_ns; zero_ns < stage->habituation_ns;
         zero_ns += protocol->trial_ns)
        add_play(train, zero_ns, stage->habituation_ns, block);
    for (int64_t repeat = 0; repeat < protocol->repeats; repeat++)
        add_play(train, stage->habituation_ns + repeat * protocol->trial_ns, INT64_MAX, block);
}
