/*
 * The direct method (Strong et al. 1998, as in Harris et al. 2015): overlapping words, the total
 * entropy of each repeat, and the noise entropy across repeats at each start. Any thread.
 */
#pragma once

#include "lib/info/bins.h"
#include "lib/info/trend.h"
#include "lib/info/words.h"

/* Bits a bin. The information is total less noise. */
struct entropies {
    double total, noise;
};

struct entropy_trends {
    struct trend total, noise;
};

/* Trials end to end. */
struct raster {
    const struct bins *bins;
    size_t trial; /* bins */
    size_t repeats;
};

/* The words within the first `span` bins of each trial; length <= span <= trial. */
struct words *direct_count(const struct raster *raster, size_t span, size_t length);

/*
 * Plug-in entropies; the noise is NaN before two whole repeats. Within a later repeat, each start
 * has as many repeats as have reached it.
 */
struct entropies direct_plain(const struct words *words);

/*
 * Quadratic in 1/(amount of data), after a whole repeat. The total is taken on whole, half and
 * quarter repeats. The noise is averaged exactly over all subsets of 100%, 80% and 60% of the
 * repeats, and is NaN with fewer than three.
 */
struct entropies direct_extrapolate(const struct words *words, struct entropy_trends *trends);

/* Extrapolates in data at word lengths up to `longest`, and then linearly in 1/length. */
struct entropies direct_extrapolate_length(const struct raster *raster, size_t longest,
                                           struct entropy_trends *trends);
