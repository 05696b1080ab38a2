#include "lib/signal/pulse.h"

#include <math.h>

#include "lib/base/mem.h"
#include "lib/signal/exponential.h"

#define MOHM_PER_MV_PER_PA 1000.0
/* An electrode has settled by then, and a membrane has hardly begun to. */
#define ONSET_MS 1.0
/* A deflection counts if it is this many times the noise. */
#define CLEAR_OF_NOISE 2.0

struct level {
    double mean, sd;
};

static struct level level_of(const float *v_mv, size_t count)
{
    double n = 0, mean = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        if (isnan(v_mv[i]))
            continue;
        double step = v_mv[i] - mean;
        mean += step / ++n;
        squares += step * (v_mv[i] - mean);
    }
    return n > 0 ? (struct level){mean, sqrt(squares / n)} : (struct level){NAN, NAN};
}

static struct exponential fit_from(const float *v_mv, size_t first, size_t count)
{
    double *y = mem_alloc(count - first, sizeof *y);
    for (size_t i = first; i < count; i++)
        y[i - first] = v_mv[i];
    struct exponential curve = exponential_fit(y, count - first, true);
    free(y);
    return curve;
}

struct pulse_fit pulse_fit(const float *v_mv, size_t before, size_t during, double step_pa,
                           double dt_ms)
{
    struct level rest = level_of(v_mv, before);
    struct pulse_fit fit = {rest.mean, NAN, NAN, NAN, NAN, NAN, rest.sd};
    size_t onset = (size_t)ceil(ONSET_MS / dt_ms);
    if (during <= onset || step_pa == 0)
        return fit;
    const float *step_mv = v_mv + before;
    double to_mohm = MOHM_PER_MV_PER_PA / step_pa;
    struct exponential curve = fit_from(step_mv, onset, during);
    double floor_mohm = CLEAR_OF_NOISE * fmax(rest.sd, curve.residual) * fabs(to_mohm);

    /* Without a charging curve (a bare electrode) the plateau still gives the resistance. */
    bool charges = -curve.amplitude * to_mohm > floor_mohm;
    if (charges && curve.tau > (double)during)
        return fit;
    double steady_mv = charges ? curve.offset : level_of(step_mv + during / 2, during / 2).mean;
    double resistance_mohm = (steady_mv - rest.mean) * to_mohm;
    if (!(resistance_mohm > floor_mohm))
        return fit;
    fit.resistance_mohm = resistance_mohm;
    if (!charges || curve.tau < 2 || curve.tau < (double)onset)
        return fit;

    double membrane_mohm = -curve.amplitude * exp((double)onset / curve.tau) * to_mohm;
    fit.tau_ms = curve.tau * dt_ms;
    fit.capacitance_pf = MOHM_PER_MV_PER_PA * fit.tau_ms / membrane_mohm;
    fit.series_mohm = resistance_mohm - membrane_mohm;
    fit.onset_mohm = fabs(fit.series_mohm);
    for (size_t i = 1; i < onset; i++) {
        double charged_mohm = -membrane_mohm * expm1(-(double)i / curve.tau);
        double departure_mohm = (step_mv[i] - rest.mean) * to_mohm - charged_mohm;
        fit.onset_mohm = fmax(fit.onset_mohm, fabs(departure_mohm));
    }
    return fit;
}
