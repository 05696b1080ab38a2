/*
 * The direct method corrected for the number of repeats, with an interval that holds both the
 * sampling error and the bias that the repeats cannot rule out (see unseen.h). Any thread.
 */
#pragma once

#include "lib/info/words.h"

/* Bits a bin. */
struct correction {
    struct estimate information; /* midway between the bounds; never negative */
    double sampling_margin;      /* half the interval that sampling error alone would give */
    bool words_too_long;         /* over a tenth of the words came only once in their repeat */
    bool overstated;             /* the plain value is more than 10% above it */
    bool unalike;  /* its interval is well above the plain value, as no bias explains */
    bool reliable; /* precise, words not too long, and a large correction rests on enough data */
};

/* After two or more whole repeats. The same words give the same result. */
struct correction correction_make(const struct words *words);
