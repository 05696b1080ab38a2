#include "lib/signal/exponential.h"

#include "lib/signal/minimum.h"

struct samples {
    const double *y;
    size_t count;
    bool with_offset;
};

/* At a given tau the fit is a linear regression. */
static struct exponential fit_at(const struct samples *samples, double tau)
{
    double decay = exp(-1 / tau), e = 1, origin = NAN;
    double n = 0, se = 0, sy = 0, see = 0, sey = 0, syy = 0;
    for (size_t i = 0; i < samples->count; i++) {
        if (!isnan(samples->y[i])) {
            if (n == 0)
                origin = samples->with_offset ? samples->y[i] : 0;
            double y = samples->y[i] - origin;
            n += 1, se += e, sy += y, see += e * e, sey += e * y, syy += y * y;
        }
        e = e > 1e-100 ? e * decay : 0; /* subnormal numbers are slow */
    }
    if (n < 4)
        return (struct exponential){NAN, NAN, NAN, NAN};
    if (samples->with_offset)
        see -= se * se / n, sey -= se * sy / n, syy -= sy * sy / n;
    double amplitude = see > 0 ? sey / see : 0;
    return (struct exponential){
        .offset = samples->with_offset ? origin + (sy - amplitude * se) / n : 0,
        .amplitude = amplitude,
        .tau = tau,
        .residual = sqrt(fmax(0, syy - amplitude * sey) / n),
    };
}

static double residual_at(double tau, void *samples)
{
    return fit_at(samples, tau).residual;
}

struct exponential exponential_fit(const double *y, size_t count, bool with_offset)
{
    struct samples samples = {y, count, with_offset};
    gsl_function residual = {residual_at, &samples};
    return fit_at(&samples, minimum_find(&residual, 1, 100 * ((double)count + 1)));
}
