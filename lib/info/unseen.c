#include "lib/info/unseen.h"

#include <gsl/gsl_sf_expint.h>
#include <math.h>

/*
 * The terms from v = R on, for pairs with odds p / (1 - p), for each unit of the first moment:
 * (1 - p) times the sum over j >= 0 of (1 - p)^j / (R + j). Its far end is taken as an integral.
 */
static double rest(double odds, double repeats)
{
    enum { EXACT_TERMS = 6 };
    double miss = 1 / (1 + odds), power = miss, sum = 0;
    for (int j = 0; j < EXACT_TERMS; j++) {
        sum += power / (repeats + j);
        power *= miss;
    }
    double scaled = gsl_sf_expint_E1_scaled(log1p(odds) * (repeats + EXACT_TERMS - 0.5));
    return sum + power / sqrt(miss) * scaled;
}

struct unseen unseen_bounds(const double seen[UNSEEN_MOMENTS], size_t repeats)
{
    if (seen[1] <= 0)
        return (struct unseen){0, 0};
    /* Moments of the odds under the weight (1 - p)^R. */
    double r = (double)repeats, m0 = fmax(seen[0], 0.5), m1 = seen[1] / r;
    double m2 = fmax(seen[2] / (r * (r - 1) / 2), m1 * m1 / m0);
    double least = m1 * rest(m2 / m1, r);
    if (repeats < 3)
        return (struct unseen){least, m1 * rest(m1 / m0, r)};

    /* Gauss's quadrature: two odds, with weights that reproduce all four moments. */
    double m3 = seen[3] / (r * (r - 1) * (r - 2) / 6);
    double spread = m0 * m2 - m1 * m1, skew = m1 * m3 - m2 * m2;
    if (spread <= 1e-9 * m1 * m1 || skew <= 1e-9 * m2 * m2)
        return (struct unseen){least, least};
    double middle = (m0 * m3 - m1 * m2) / spread / 2, product = skew / spread;
    double high = middle + sqrt(fmax(middle * middle - product, 0)), low = product / high;
    double high_share = (m2 - low * m1) / (high - low);
    double most = high_share * rest(high, r) + (m1 - high_share) * rest(low, r);
    return (struct unseen){least, fmax(most, least)};
}
