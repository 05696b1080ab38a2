/*
 * The top of an efficiency curve from a few noisy points, by Gaussian-process regression on log
 * gain (Rasmussen & Williams 2006). Unlike the curve of optimum.h it assumes no shape, and has no
 * corner, so points that crowd round the top do not bias it.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { PEAK_GRID = 61 };

struct peak {
    double gains[PEAK_GRID], curve[PEAK_GRID], height; /* the mean curve, and its top */
    double gain, low, high;                            /* the interval is at 95% */
    double loss;              /* the share of the peak that `gain` may fall short by, at 95% */
    double most_telling_gain; /* where one more point would say most about the top */
};

/* False unless two gains or more carry a fair share of the best efficiency. */
bool peak_find(const double *gains, const double *efficiencies, size_t count, struct peak *peak);
