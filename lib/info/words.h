/*
 * The counts behind the direct method, gathered one word at a time and one repeat after another.
 * Adding a word takes a time that does not depend on how many came before. One thread at a time.
 */
#pragma once

#include <stdbool.h>

#include "lib/info/estimate.h"
#include "lib/info/tally.h"

enum {
    WORDS_MAX = 20000000, /* over all repeats; callers refuse more */
    WORDS_MAX_REPEATS = 10000,
    WORDS_CLASSES = 8,
    WORDS_SPLITS = 3,      /* a repeat whole, in halves and in quarters */
    WORDS_COMMON = 1 << 16 /* the first so many different words are also counted by segment */
};

struct word_counts {
    uint32_t quarters[4]; /* in the present repeat, which is dealt to them in short runs */
};

/* Read freely; change only through the functions. */
struct words {
    size_t length;    /* bins of a word */
    bool graded;      /* see words_class */
    size_t positions; /* words a repeat */
    size_t segments, max_repeats;
    size_t repeats, position; /* whole repeats so far, and the words of the next */

    struct tally all;           /* word -> count, and its number in `extra` */
    struct tally pairs;         /* (number, position) -> count, but for the word 0 */
    uint32_t *zeros;            /* that count for the word 0, by position */
    uint32_t *pair_histogram;   /* see words_histogram */
    struct word_counts *counts; /* by number */
    uint32_t *by_segment;       /* by number (the last row holds all rare words), then segment */
    uint32_t *present;          /* the numbers in the present repeat */
    size_t present_count, counts_capacity, segment_capacity, present_capacity;
    size_t segment, quarter; /* of `position` */
    size_t run;              /* words since the quarter last changed */
    struct word_counts dealt;

    double *terms;                   /* by position: the sum of n log2 n over its pairs */
    double terms_done, terms_ahead;  /* their sums before `position`, and from it on */
    double total_sums[WORDS_SPLITS]; /* entropies in bits, summed over whole repeats */
    size_t lone;                     /* words that came only once in their repeat */
};

struct words *words_new(size_t length, bool graded, size_t positions, size_t max_repeats);
void words_add(struct words *words, uint64_t word);
void words_free(struct words *words);

/* A binary word's class is its number of spikes. Graded words all have class 1. */
size_t words_class(const struct words *words, uint64_t word);
size_t words_segment_size(const struct words *words, size_t segment);
/* Element c, from 1 to max_repeats, is the number of pairs of a word and a position seen c times.
 */
uint32_t *words_histogram(const struct words *words, size_t segment, size_t kind);
