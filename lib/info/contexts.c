#include "lib/info/contexts.h"

#include "lib/base/mem.h"
#include "lib/info/entropy.h"
#include "lib/info/tally.h"

enum { TABLE_BITS = 22 };

/* The target's pasts that a spike ever follows, numbered; the empty past is number 0. */
struct past {
    uint32_t count, spikes;
};

struct contexts {
    struct embedding embedding;
    const struct bins *target;
    size_t first;
    double target_surprise; /* N·H(y | past), bits */

    struct past *pasts;
    size_t past_count;
    uint32_t *past_of;       /* by bin: the number, for those in `busy`; otherwise 0 */
    struct bins quiet, busy; /* samples with an empty past, and with another numbered one */
    uint32_t *spikes;        /* samples with a spike */
    size_t spike_count;

    /* By number << l | source word, if that is small enough. Only listed keys' counts are valid. */
    uint32_t *counts, *ones, *keys;
    struct tally hashed; /* otherwise: `count` is one too many, and `extra` counts spikes */
};

size_t embedding_first_sample(struct embedding embedding)
{
    return MAX_OF(embedding.k, embedding.l + embedding.delay - 1);
}

static inline size_t lowest(uint64_t bits)
{
    return (size_t)__builtin_ctzll(bits);
}

/* Bit i tells whether bits i to i + length - 1 hold a 1. */
static inline uint64_t any_within(uint64_t bits, size_t length)
{
    size_t covered = 1;
    for (; 2 * covered <= length; covered *= 2)
        bits |= bits >> covered;
    return length ? bits | bits >> (length - covered) : 0;
}

static uint64_t target_word(const struct contexts *contexts, size_t t)
{
    return bins_word(contexts->target, t - contexts->embedding.k, contexts->embedding.k);
}

static inline size_t source_start(const struct contexts *contexts, size_t t)
{
    return t + 1 - contexts->embedding.delay - contexts->embedding.l;
}

static void number_pasts(struct contexts *contexts, struct tally *numbers)
{
    const struct bins *target = contexts->target;
    size_t most = bins_occupied(target, 0, target->count);
    contexts->spikes = mem_resize(NULL, most, sizeof *contexts->spikes);
    contexts->pasts = mem_alloc(most + 1, sizeof *contexts->pasts);
    tally_add(numbers, 0);
    for (size_t start = contexts->first; start < target->count; start += 64)
        for (uint64_t bits = bins_word(target, start, 64); bits; bits &= bits - 1) {
            size_t t = start + lowest(bits);
            struct tally_cell *cell = tally_add(numbers, target_word(contexts, t));
            if (cell->count == 1)
                cell->extra = (uint32_t)numbers->used - 1;
            contexts->pasts[cell->extra].spikes++;
            contexts->spikes[contexts->spike_count++] = (uint32_t)t;
        }
    contexts->past_count = numbers->used;
}

static void classify_samples(struct contexts *contexts, const struct tally *numbers)
{
    size_t count = contexts->target->count, k = contexts->embedding.k, step = 64 - k;
    for (size_t start = contexts->first; start < count; start += step) {
        uint64_t valid = bins_mask(MIN_OF(step, count - start));
        uint64_t window = bins_word(contexts->target, start - k, 64);
        uint64_t active = any_within(window, k) & valid, quiet[2] = {~active & valid, 0};
        bins_paste(&contexts->quiet, start, &(struct bins){quiet, 64}, 0, step);
        for (; active; active &= active - 1) {
            const struct tally_cell *cell =
                tally_find(numbers, window >> lowest(active) & bins_mask(k));
            if (!cell->count)
                continue;
            contexts->past_of[start + lowest(active)] = cell->extra;
            contexts->pasts[cell->extra].count++;
            bins_set(&contexts->busy, start + lowest(active));
        }
    }
    contexts->pasts[0].count = (uint32_t)bins_occupied(&contexts->quiet, 0, count);
}

struct contexts *contexts_new(const struct bins *target, struct embedding embedding)
{
    struct contexts *contexts = mem_alloc(1, sizeof *contexts);
    contexts->embedding = embedding;
    contexts->target = target;
    contexts->first = embedding_first_sample(embedding);
    contexts->past_of = mem_alloc(target->count, sizeof *contexts->past_of);
    contexts->quiet = bins_new(target->count);
    contexts->busy = bins_new(target->count);
    struct tally numbers = {0};
    number_pasts(contexts, &numbers);
    classify_samples(contexts, &numbers);
    tally_free(&numbers);
    for (size_t i = 0; i < contexts->past_count; i++)
        contexts->target_surprise +=
            entropy_split(contexts->pasts[i].count, contexts->pasts[i].spikes);
    if (embedding.l <= TABLE_BITS && contexts->past_count << embedding.l <= 1 << TABLE_BITS) {
        contexts->counts = mem_alloc(contexts->past_count << embedding.l, sizeof(uint32_t));
        contexts->ones = mem_alloc(contexts->past_count << embedding.l, sizeof(uint32_t));
        contexts->keys = mem_resize(NULL, contexts->spike_count + 1, sizeof(uint32_t));
    }
    return contexts;
}

size_t contexts_samples(const struct contexts *contexts)
{
    return contexts->target->count - contexts->first;
}

double contexts_target_entropy(const struct contexts *contexts)
{
    return contexts->target_surprise / (double)contexts_samples(contexts);
}

/* A past's number is below 2^k, so a key fits 63 bits. */
static inline uint64_t key_at(const struct contexts *contexts, const struct bins *source, size_t t)
{
    size_t l = contexts->embedding.l;
    return (uint64_t)contexts->past_of[t] << l | bins_word(source, source_start(contexts, t), l);
}

/* Counts every context, listed or not, since that is cheaper than asking. */
static inline void count_in_table(const struct contexts *contexts, const struct bins *source)
{
    uint32_t *counts = contexts->counts;
    size_t l = contexts->embedding.l, step = 64 - l, idle = 0, end = source->count;
    uint64_t mask = bins_mask(l);
    for (size_t start = contexts->first; start < end; start += step) {
        uint64_t window = bins_word(source, source_start(contexts, start), 64);
        uint64_t quiet = bins_word(&contexts->quiet, start, step), driven = any_within(window, l);
        uint64_t rest = bins_word(&contexts->busy, start, step) | (quiet & driven);
        const uint32_t *past_of = contexts->past_of + start;
        idle += (size_t)__builtin_popcountll(quiet & ~driven);
        for (; rest; rest &= rest - 1)
            counts[(uint64_t)past_of[lowest(rest)] << l | (window >> lowest(rest) & mask)]++;
    }
    counts[0] = (uint32_t)idle;
}

CPU_CLONES static double surprise_by_table(struct contexts *contexts, const struct bins *source)
{
    uint32_t *counts = contexts->counts, *ones = contexts->ones, *keys = contexts->keys;
    size_t listed = 0;
    for (size_t i = 0; i < contexts->spike_count; i++) {
        uint32_t key = (uint32_t)key_at(contexts, source, contexts->spikes[i]);
        keys[listed] = key;
        listed += !ones[key]++;
        counts[key] = 0;
    }
    count_in_table(contexts, source);
    double surprise = 0;
    for (size_t i = 0; i < listed; i++) {
        surprise += entropy_split(counts[keys[i]], ones[keys[i]]);
        ones[keys[i]] = 0;
    }
    return surprise;
}

static uint64_t numbered_samples(const struct contexts *contexts, size_t start)
{
    return bins_word(&contexts->quiet, start, 64) | bins_word(&contexts->busy, start, 64);
}

static double surprise_by_hash(struct contexts *contexts, const struct bins *source)
{
    struct tally *hashed = &contexts->hashed;
    tally_clear(hashed);
    tally_add(hashed, 0);
    for (size_t i = 0; i < contexts->spike_count; i++) {
        struct tally_cell *cell = tally_add(hashed, key_at(contexts, source, contexts->spikes[i]));
        cell->count = 1;
        cell->extra++;
    }
    for (size_t start = contexts->first; start < source->count; start += 64)
        for (uint64_t rest = numbered_samples(contexts, start); rest; rest &= rest - 1) {
            struct tally_cell *cell =
                tally_find(hashed, key_at(contexts, source, start + lowest(rest)));
            cell->count += cell->count != 0;
        }
    double surprise = 0;
    for (size_t i = 0; i < hashed->capacity; i++)
        if (hashed->cells[i].extra)
            surprise += entropy_split(hashed->cells[i].count - 1, hashed->cells[i].extra);
    return surprise;
}

static double transfer_from(const struct contexts *contexts, double surprise)
{
    return fmax(0, contexts->target_surprise - surprise) / (double)contexts_samples(contexts);
}

double contexts_transfer(struct contexts *contexts, const struct bins *source)
{
    return transfer_from(contexts, contexts->counts ? surprise_by_table(contexts, source)
                                                    : surprise_by_hash(contexts, source));
}

/* -log2 p(outcome), for no spike and for a spike. */
struct surprises {
    double of[2];
};

static struct surprises surprises_of(uint32_t count, uint32_t spikes)
{
    return (struct surprises){{count > spikes ? log2((double)count / (count - spikes)) : 0,
                               spikes ? log2((double)count / spikes) : 0}};
}

double contexts_transfer_by_segment(struct contexts *contexts, const struct bins *source,
                                    size_t cycle, struct segment_sums *sums)
{
    double transfer = transfer_from(contexts, surprise_by_hash(contexts, source));
    const struct tally *hashed = &contexts->hashed;
    struct surprises *alone = mem_alloc(contexts->past_count, sizeof *alone);
    struct surprises *joint = mem_alloc(hashed->capacity, sizeof *joint);
    for (size_t i = 0; i < contexts->past_count; i++)
        alone[i] = surprises_of(contexts->pasts[i].count, contexts->pasts[i].spikes);
    for (size_t i = 0; i < hashed->capacity; i++)
        if (hashed->cells[i].extra)
            joint[i] = surprises_of(hashed->cells[i].count - 1, hashed->cells[i].extra);

    *sums = (struct segment_sums){0};
    for (size_t start = contexts->first, length; start < source->count; start += length) {
        size_t place = start % cycle, segment = place * ESTIMATE_SEGMENTS / cycle;
        size_t next = ((segment + 1) * cycle + ESTIMATE_SEGMENTS - 1) / ESTIMATE_SEGMENTS;
        length = MIN_OF(MIN_OF(64, next - place), source->count - start);
        double bits = 0;
        uint64_t rest = numbered_samples(contexts, start) & bins_mask(length);
        for (; rest; rest &= rest - 1) {
            size_t t = start + lowest(rest), y = bins_get(contexts->target, t);
            const struct tally_cell *cell = tally_find(hashed, key_at(contexts, source, t));
            bits += alone[contexts->past_of[t]].of[y] - joint[cell - hashed->cells].of[y];
        }
        sums->bits[segment] += bits;
        sums->samples[segment] += (double)length;
    }
    free(alone);
    free(joint);
    return transfer;
}

void contexts_free(struct contexts *contexts)
{
    free(contexts->pasts);
    free(contexts->past_of);
    bins_free(&contexts->quiet);
    bins_free(&contexts->busy);
    free(contexts->spikes);
    free(contexts->counts);
    free(contexts->ones);
    free(contexts->keys);
    tally_free(&contexts->hashed);
    free(contexts);
}
