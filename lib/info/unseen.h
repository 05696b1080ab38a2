/*
 * Bounds on the part of the noise entropy that R repeats cannot show. Any thread.
 *
 * Entropy is the sum over v >= 1 of E[(1 - p)^v] / v, p being the probability of the word seen
 * (Zhang 2012). The terms before v = R have unbiased estimates. The rest depend on how p is
 * distributed over all pairs of a word and a time, of which the numbers of pairs seen 0, 1, 2 and 3
 * times are moments. The two extreme distributions with those moments bound the rest; the lesser
 * bound is that of Chao, Wang & Jost (2013), pooled over times.
 */
#pragma once

#include <stddef.h>

enum { UNSEEN_MOMENTS = 4 };

struct unseen {
    double least, most; /* nats, summed over times */
};

/* seen[c] pairs were seen in c of the repeats, of which there are at least two. */
struct unseen unseen_bounds(const double seen[UNSEEN_MOMENTS], size_t repeats);
