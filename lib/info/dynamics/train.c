#include "lib/info/dynamics/train.h"

#include "lib/base/mem.h"
#include "lib/info/bins.h"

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

static int64_t interval_ns(const struct spikes *spikes, size_t i)
{
    return spikes->t_ns[i + 1] - spikes->t_ns[i];
}

double train_repeats(const struct spikes *spikes)
{
    if (spikes->count < 2)
        return 1;
    /* The shortest period of the intervals, from Knuth, Morris and Pratt's table of borders. */
    size_t intervals = spikes->count - 1, matched = 0;
    size_t *border = mem_alloc(intervals, sizeof *border);
    for (size_t i = 1; i < intervals; i++) {
        while (matched && interval_ns(spikes, i) != interval_ns(spikes, matched))
            matched = border[matched - 1];
        matched += interval_ns(spikes, i) == interval_ns(spikes, matched);
        border[i] = matched;
    }
    free(border);
    size_t period = intervals - matched;
    bool replayed = period >= FEWEST_SPIKES_IN_A_REPEAT && spikes->count >= 2 * period;
    return replayed ? (double)spikes->count / (double)period : 1;
}
