/* A polynomial in 1/x through a few points, for its limit at infinite x. Any thread. */
#pragma once

#include <stddef.h>

enum { TREND_MAX_POINTS = 16, TREND_MAX_DEGREE = 2 };

/* Start from {0}. */
struct trend {
    size_t count;
    double x[TREND_MAX_POINTS], y[TREND_MAX_POINTS];
    double coefficients[TREND_MAX_DEGREE + 1];
};

/* Leaves out a point whose y is not finite. Each x is positive and differs from the others. */
void trend_add(struct trend *trend, double x, double y);
/* Least squares. Returns the limit: NaN if there are too few points. */
double trend_fit(struct trend *trend, size_t degree);
/* The fitted curve at 1/x = inverse. */
double trend_at(const struct trend *trend, double inverse);
/* The lengths that a trend in word length is taken over: up to ten, ending at `longest`. */
size_t trend_lengths(size_t longest, size_t lengths[TREND_MAX_POINTS]);
