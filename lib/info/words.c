#include "lib/info/words.h"

#include <string.h>

#include "lib/base/mem.h"
#include "lib/info/entropy.h"

struct words *words_new(size_t length, bool graded, size_t positions, size_t max_repeats)
{
    struct words *words = mem_alloc(1, sizeof *words);
    /* Segments are at least two words long, so that few spikes belong to two of them. */
    size_t fitting = positions / (2 * length);
    words->segments = MAX_OF(1, MIN_OF(fitting, ESTIMATE_SEGMENTS));
    words->length = length;
    words->graded = graded;
    words->positions = positions;
    words->max_repeats = max_repeats;
    words->zeros = mem_alloc(positions, sizeof *words->zeros);
    words->terms = mem_alloc(positions, sizeof *words->terms);
    words->pair_histogram =
        mem_alloc(words->segments * WORDS_CLASSES * (max_repeats + 1), sizeof(uint32_t));
    return words;
}

size_t words_class(const struct words *words, uint64_t word)
{
    if (!word || words->graded)
        return words->graded;
    return MIN_OF((size_t)__builtin_popcountll(word), WORDS_CLASSES - 1);
}

static size_t segment_start(const struct words *words, size_t segment)
{
    return (segment * words->positions + words->segments - 1) / words->segments;
}

size_t words_segment_size(const struct words *words, size_t segment)
{
    return segment_start(words, segment + 1) - segment_start(words, segment);
}

uint32_t *words_histogram(const struct words *words, size_t segment, size_t kind)
{
    return words->pair_histogram + (segment * WORDS_CLASSES + kind) * (words->max_repeats + 1);
}

static uint32_t enrol(struct words *words)
{
    size_t number = words->all.used - 1, row = words->segments * sizeof *words->by_segment;
    words->counts =
        mem_reserve(words->counts, &words->counts_capacity, number + 1, sizeof *words->counts);
    words->counts[number] = (struct word_counts){0};
    if (number <= WORDS_COMMON) {
        words->by_segment =
            mem_reserve(words->by_segment, &words->segment_capacity, number + 1, row);
        memset(words->by_segment + number * words->segments, 0, row);
    }
    return (uint32_t)number;
}

static void count_in_repeat(struct words *words, uint32_t number)
{
    uint32_t *quarters = words->counts[number].quarters;
    if (!(quarters[0] | quarters[1] | quarters[2] | quarters[3])) {
        words->present = mem_reserve(words->present, &words->present_capacity,
                                     words->present_count + 1, sizeof *words->present);
        words->present[words->present_count++] = number;
    }
    quarters[words->quarter]++;
    words->dealt.quarters[words->quarter]++;
    words->by_segment[MIN_OF(number, WORDS_COMMON) * words->segments + words->segment]++;
}

static void count_across_repeats(struct words *words, uint64_t word, uint64_t number)
{
    size_t position = words->position;
    uint32_t count =
        word ? tally_add(&words->pairs, number << 32 | position)->count : ++words->zeros[position];
    uint32_t *histogram = words_histogram(words, words->segment, words_class(words, word));
    histogram[count - 1] -= count > 1;
    histogram[count]++;
    words->terms_ahead -= words->terms[position];
    words->terms[position] += entropy_term(count) - entropy_term(count - 1);
    words->terms_done += words->terms[position];
}

static void add_terms(double terms[WORDS_SPLITS], const uint32_t q[4], double sign)
{
    terms[0] += sign * entropy_term(q[0] + q[1] + q[2] + q[3]);
    terms[1] += sign * (entropy_term(q[0] + q[1]) + entropy_term(q[2] + q[3]));
    terms[2] +=
        sign * (entropy_term(q[0]) + entropy_term(q[1]) + entropy_term(q[2]) + entropy_term(q[3]));
}

static void finish_repeat(struct words *words)
{
    double terms[WORDS_SPLITS] = {0};
    add_terms(terms, words->dealt.quarters, 1);
    for (size_t i = 0; i < words->present_count; i++) {
        const uint32_t *q = words->counts[words->present[i]].quarters;
        add_terms(terms, q, -1);
        words->lone += q[0] + q[1] + q[2] + q[3] == 1;
        words->counts[words->present[i]] = (struct word_counts){0};
    }
    for (size_t split = 0; split < WORDS_SPLITS; split++)
        words->total_sums[split] += terms[split] / (double)words->positions;
    words->dealt = (struct word_counts){0};
    words->terms_ahead = words->terms_done;
    words->terms_done = 0;
    words->present_count = words->position = words->segment = words->quarter = words->run = 0;
    words->repeats++;
}

void words_add(struct words *words, uint64_t word)
{
    struct tally_cell *cell = tally_add(&words->all, word);
    if (cell->count == 1)
        cell->extra = enrol(words);
    count_in_repeat(words, cell->extra);
    count_across_repeats(words, word, cell->extra);
    if (++words->position == words->positions) {
        finish_repeat(words);
        return;
    }
    /* Quarters cut end to end would take a stimulus that changes its character for bias. */
    if (++words->run >= MIN_OF(4 * words->length, words->positions / 8)) {
        words->quarter = (words->quarter + 1) % 4;
        words->run = 0;
    }
    if (words->position * words->segments >= (words->segment + 1) * words->positions)
        words->segment++;
}

void words_free(struct words *words)
{
    if (!words)
        return;
    tally_free(&words->all);
    tally_free(&words->pairs);
    free(words->zeros);
    free(words->pair_histogram);
    free(words->counts);
    free(words->by_segment);
    free(words->present);
    free(words->terms);
    free(words);
}
