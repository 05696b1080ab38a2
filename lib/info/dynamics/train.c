#include "lib/info/dynamics/train.h"

#include "lib/base/mem.h"
#include "lib/info/bins.h"
#include "lib/info/surrogate.h"

/* A shorter sequence is a rhythm, which really is predictable, and not a replayed recording. */
enum { FEWEST_SPIKES_IN_A_REPEAT = 20 };

struct train train_from_spikes(const struct spikes *spikes, int64_t bin_ns, size_t length)
{
    struct bins bins = bins_from_spikes(spikes, bin_ns, length);
    struct train train = {.bin = mem_alloc(spikes->count, sizeof *train.bin), .length = length};
    for (size_t start = 0; start < length; start += 64)
        for (uint64_t word = bins.bits[start / 64]; word; word &= word - 1)
            train.bin[train.count++] = (uint32_t)start + (uint32_t)__builtin_ctzll(word);
    bins_free(&bins);
    return train;
}

void train_free(struct train *train)
{
    free(train->bin);
    *train = (struct train){0};
}

double train_repeats(const struct spikes *spikes)
{
    int64_t period_ns = surrogate_period_ns(spikes);
    size_t in_one = period_ns ? spikes_before(spikes, spikes->t_ns[0] + period_ns) : 0;
    return in_one >= FEWEST_SPIKES_IN_A_REPEAT ? (double)spikes->count / (double)in_one : 1;
}
