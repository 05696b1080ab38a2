#include "lib/info/bins.h"

#include <string.h>

#include "lib/base/mem.h"

static size_t words_for(size_t count)
{
    return count / 64 + 3;
}

struct bins bins_new(size_t count)
{
    return (struct bins){.bits = mem_alloc(words_for(count), sizeof(uint64_t)), .count = count};
}

struct bins bins_from_spikes(const struct spikes *spikes, int64_t bin_ns, size_t count)
{
    struct bins bins = bins_new(count);
    for (size_t i = spikes_before(spikes, 0); i < spikes->count; i++) {
        size_t index = (size_t)(spikes->t_ns[i] / bin_ns);
        if (index < count)
            bins_set(&bins, index);
    }
    return bins;
}

size_t bins_completed(int64_t t_ns, int64_t bin_ns, int64_t trial_ns)
{
    return (size_t)(t_ns / trial_ns * (trial_ns / bin_ns) + t_ns % trial_ns / bin_ns);
}

void bins_mark_trials(struct bins *bins, const struct spikes *spikes, int64_t bin_ns,
                      int64_t trial_ns)
{
    int64_t binned_ns = trial_ns - trial_ns % bin_ns;
    for (size_t i = spikes_before(spikes, 0); i < spikes->count; i++) {
        size_t index = bins_completed(spikes->t_ns[i], bin_ns, trial_ns);
        if (index < bins->count && spikes->t_ns[i] % trial_ns < binned_ns)
            bins_set(bins, index);
    }
}

struct bins bins_from_trials(const struct spikes *spikes, int64_t bin_ns, int64_t trial_ns,
                             int64_t duration_ns)
{
    struct bins bins = bins_new(bins_completed(duration_ns, bin_ns, trial_ns));
    bins_mark_trials(&bins, spikes, bin_ns, trial_ns);
    return bins;
}

static int64_t last_ns(const struct spikes *spikes)
{
    return spikes->count ? spikes->t_ns[spikes->count - 1] : -1;
}

size_t bins_spanned(const struct spikes *first, const struct spikes *second, int64_t bin_ns)
{
    int64_t end_ns = MAX_OF(last_ns(first), last_ns(second));
    return end_ns < 0 ? 0 : (size_t)(end_ns / bin_ns) + 1;
}

CPU_CLONES size_t bins_occupied(const struct bins *bins, size_t start, size_t count)
{
    size_t occupied = 0;
    for (size_t done = 0; done < count; done += 64)
        occupied += (size_t)__builtin_popcountll(bins_word(bins, start + done, count - done));
    return occupied;
}

CPU_CLONES void bins_paste(struct bins *to, size_t to_start, const struct bins *from,
                           size_t from_start, size_t count)
{
    size_t head = MIN_OF(-to_start % 64, count);
    to->bits[to_start / 64] |= bins_word(from, from_start, head) << (to_start % 64);
    uint64_t *word = to->bits + (to_start + head) / 64;
    size_t at = from_start + head, end = from_start + count;
    const struct bins source = *from;
    for (; at + 64 <= end; at += 64)
        *word++ |= bins_word(&source, at, 64);
    *word |= bins_word(&source, at, end - at);
}

void bins_clear(struct bins *bins)
{
    memset(bins->bits, 0, words_for(bins->count) * sizeof *bins->bits);
}

void bins_free(struct bins *bins)
{
    free(bins->bits);
    *bins = (struct bins){0};
}
