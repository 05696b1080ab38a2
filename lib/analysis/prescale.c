#include "lib/analysis/prescale.h"

#include <math.h>

/* Near threshold the rate rises as about the eighth power of the drive, so steps are small. */
#define SILENT_STEP 1.25
#define FIRING_STEP 1.1
#define USUAL_POWER 8.0
#define POWER_SD 6.0
#define NEIGHBOURHOOD 0.1 /* in log scale */
#define Z_99 2.576
enum { SPIKES_A_TRY = 16, NEWTON_STEPS = 30 };

/* rate = exp(log_rate + power log(scale / centre)) */
struct curve {
    double centre, log_rate, power;
};

static double expected_spikes(const struct curve *curve, const struct prescale_probe *probe)
{
    return probe->duration_s *
           exp(curve->log_rate + curve->power * log(probe->scale / curve->centre));
}

/* Poisson regression, weighted towards the centre, with a prior that keeps the power sane. */
static void fit_curve(struct curve *curve, const struct prescale_probe *probes, size_t count)
{
    for (int step = 0; step < NEWTON_STEPS; step++) {
        double prior = 1 / (POWER_SD * POWER_SD);
        double g0 = 0, g1 = (USUAL_POWER - curve->power) * prior, h00 = 1e-9, h01 = 0, h11 = prior;
        for (size_t i = 0; i < count; i++) {
            double x = log(probes[i].scale / curve->centre);
            double weight = exp(-0.5 * pow(x / NEIGHBOURHOOD, 2));
            double expected = weight * expected_spikes(curve, &probes[i]);
            g0 += weight * probes[i].spikes - expected;
            g1 += (weight * probes[i].spikes - expected) * x;
            h00 += expected;
            h01 += expected * x;
            h11 += expected * x * x;
        }
        double determinant = h00 * h11 - h01 * h01;
        curve->log_rate += fmax(-0.5, fmin((h11 * g0 - h01 * g1) / determinant, 0.5));
        curve->power = fmax(1, fmin(curve->power + (h00 * g1 - h01 * g0) / determinant, 100));
    }
}

static struct prescale_advice refine(const struct prescale_spec *spec,
                                     const struct prescale_probe *probes, size_t count)
{
    struct curve curve = {probes[count - 1].scale, log(spec->rate_hz), USUAL_POWER};
    fit_curve(&curve, probes, count);
    double move = (log(spec->rate_hz) - curve.log_rate) / curve.power;
    double scale = curve.centre * exp(fmax(-NEIGHBOURHOOD, fmin(move, NEIGHBOURHOOD)));

    double spikes = 0, duration_s = 0, pearson = 0, near = 0;
    for (size_t i = 0; i < count; i++) {
        if (fabs(curve.power * log(probes[i].scale / scale)) > 0.3)
            continue;
        double expected = expected_spikes(&curve, &probes[i]);
        spikes += probes[i].spikes;
        duration_s += probes[i].duration_s;
        pearson += pow(probes[i].spikes - expected, 2) / expected;
        near++;
    }
    /* A bursting cell scatters more than a Poisson one, and takes longer to measure. */
    double dispersion = near > 2 ? fmax(1, pearson / (near - 1)) : INFINITY;
    double rate_hz = near ? spikes / duration_s : exp(curve.log_rate);
    double error_hz = Z_99 * sqrt(dispersion * spec->rate_hz / duration_s);
    return (struct prescale_advice){
        .done = error_hz <= spec->tolerance_hz &&
                fabs(rate_hz - spec->rate_hz) <= spec->tolerance_hz / 2,
        .scale = fmin(scale, spec->max),
        .duration_s = fmax(1, SPIKES_A_TRY / spec->rate_hz),
        .rate_hz = rate_hz,
    };
}

struct prescale_advice prescale_advise(const struct prescale_spec *spec,
                                       const struct prescale_probe *probes, size_t count)
{
    struct prescale_advice advice = {.scale = fmin(spec->start, spec->max),
                                     .duration_s = fmax(0.5, SPIKES_A_TRY / spec->rate_hz / 4),
                                     .rate_hz = NAN};
    if (!count)
        return advice;
    size_t too_slow = 0;
    for (size_t i = 0; i < count; i++)
        too_slow += probes[i].spikes < spec->rate_hz * probes[i].duration_s;
    const struct prescale_probe *last = &probes[count - 1];
    advice.rate_hz = last->spikes / last->duration_s;
    if (too_slow == count)
        advice.scale = fmin(last->scale * (last->spikes ? FIRING_STEP : SILENT_STEP), spec->max);
    else if (too_slow == 0)
        advice.scale = last->scale / SILENT_STEP;
    else
        advice = refine(spec, probes, count);

    if (last->limited && last->spikes < 2 * spec->rate_hz * last->duration_s)
        advice.failure = "the current reached its limit";
    else if (too_slow == count && last->scale >= spec->max)
        advice.failure = "the cell fires too slowly even at the largest scale";
    else if (too_slow == 0 && last->scale < spec->start / 50)
        advice.failure = "the cell fires too fast even with almost no background";
    advice.done &= !advice.failure;
    return advice;
}
