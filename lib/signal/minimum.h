/* The minimum of a function of one positive variable that may span decades. */
#pragma once

#include <gsl/gsl_math.h>

/* Scans from low to high in equal ratios, and refines the best by Brent's method. */
double minimum_find(gsl_function *function, double low, double high);
