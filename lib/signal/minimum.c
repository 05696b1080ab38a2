#include "lib/signal/minimum.h"

#include <gsl/gsl_min.h>

enum { STEPS = 48, REFINEMENTS = 40 };

static double refine(gsl_function *function, const double x[3], const double y[3])
{
    if (!(y[1] < y[0] && y[1] < y[2]))
        return x[1];
    gsl_min_fminimizer *brent = gsl_min_fminimizer_alloc(gsl_min_fminimizer_brent);
    gsl_min_fminimizer_set_with_values(brent, function, x[1], y[1], x[0], y[0], x[2], y[2]);
    for (int i = 0; i < REFINEMENTS && brent->x_upper > brent->x_lower * (1 + 1e-6); i++)
        gsl_min_fminimizer_iterate(brent);
    double best = brent->x_minimum;
    gsl_min_fminimizer_free(brent);
    return best;
}

double minimum_find(gsl_function *function, double low, double high)
{
    double x[STEPS + 1], y[STEPS + 1];
    int best = 0;
    for (int i = 0; i <= STEPS; i++) {
        x[i] = low * pow(high / low, (double)i / STEPS);
        y[i] = GSL_FN_EVAL(function, x[i]);
        if (y[i] < y[best])
            best = i;
    }
    return best == 0 || best == STEPS ? x[best] : refine(function, x + best - 1, y + best - 1);
}
