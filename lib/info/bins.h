/*
 * A spike train as packed bits: bin = floor(t / width) in whole nanoseconds, and several spikes in
 * a bin count as one. Any thread.
 */
#pragma once

#include <stdbool.h>

#include "lib/signal/spikes.h"

/* The most bins that an estimator takes: 27 hours at 1 ms. Callers refuse more. */
enum { BINS_MAX = 100000000 };

struct bins {
    uint64_t *bits; /* bin i is bit i % 64 of bits[i / 64]; two words of zeros follow the last */
    size_t count;
};

/* All empty. */
struct bins bins_new(size_t count);
/* The first `count` bins from time 0. Spikes outside them are left out. */
struct bins bins_from_spikes(const struct spikes *spikes, int64_t bin_ns, size_t count);
/* Trials end to end. Bins restart with each trial, and a partial last bin is dropped. */
struct bins bins_from_trials(const struct spikes *spikes, int64_t bin_ns, int64_t trial_ns,
                             int64_t duration_ns);
/* The number of bins that bins_from_trials has completed at t_ns, and so the index of the next. */
size_t bins_completed(int64_t t_ns, int64_t bin_ns, int64_t trial_ns);
/* Adds spikes to bins laid out as by bins_from_trials. */
void bins_mark_trials(struct bins *bins, const struct spikes *spikes, int64_t bin_ns,
                      int64_t trial_ns);
/* The number of bins up to that of the last spike in either train. */
size_t bins_spanned(const struct spikes *first, const struct spikes *second, int64_t bin_ns);
/* The number of bins with a spike among the `count` from `start`. */
size_t bins_occupied(const struct bins *bins, size_t start, size_t count);
/* Adds the spikes of `count` bins of `from` to `to`. */
void bins_paste(struct bins *to, size_t to_start, const struct bins *from, size_t from_start,
                size_t count);
void bins_clear(struct bins *bins);
void bins_free(struct bins *bins);

static inline bool bins_get(const struct bins *bins, size_t index)
{
    return bins->bits[index / 64] >> (index % 64) & 1;
}

static inline void bins_set(struct bins *bins, size_t index)
{
    bins->bits[index / 64] |= UINT64_C(1) << (index % 64);
}

/* The lowest `length` bits, 0 to 64. */
static inline uint64_t bins_mask(size_t length)
{
    return length >= 64 ? UINT64_MAX : (UINT64_C(1) << length) - 1;
}

/* `length` bins (0 to 64) from `start` (at most count), the earliest in the lowest bit. */
static inline uint64_t bins_word(const struct bins *bins, size_t start, size_t length)
{
    const uint64_t *at = bins->bits + start / 64;
    return (at[0] >> (start % 64) | at[1] << 1 << (63 - start % 64)) & bins_mask(length);
}

/* The same for 25 bins at most, in fewer instructions. `mask` is bins_mask(length). */
static inline uint32_t bins_short_word(const struct bins *bins, uint32_t start, uint32_t mask)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    uint32_t word;
    __builtin_memcpy(&word, (const char *)bins->bits + start / 8, sizeof word);
    return word >> (start % 8) & mask;
#else
    return (uint32_t)bins_word(bins, start, 32) & mask;
#endif
}

/* The place of the earliest spike in a word that has one. */
static inline size_t bins_lowest(uint64_t word)
{
    return (size_t)__builtin_ctzll(word);
}

/* Bit i tells whether bits i to i + length - 1 hold a spike. */
static inline uint64_t bins_any_within(uint64_t word, size_t length)
{
    size_t covered = 1;
    for (; 2 * covered <= length; covered *= 2)
        word |= word >> covered;
    return length ? word | word >> (length - covered) : 0;
}
