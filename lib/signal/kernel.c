#include "lib/signal/kernel.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>

#include "lib/base/mem.h"
#include "lib/signal/exponential.h"
#include "lib/signal/minimum.h"

#define MOHM_PER_MV_PER_PA 1000.0
/* The full kernel is this many times the electrode's; the rest of it is membrane alone. */
enum { FULL_LENGTHS = 5, FEWEST_TAPS = 2, MOST_TAPS = 500, SAMPLES_A_LAG = 20 };

struct response {
    const float *v_mv, *i_pa;
    size_t count, lags;
};

/* The step of V into tick n; NaN if it is unknown, or the currents that caused it are. */
static double step_mv(const struct response *response, size_t n)
{
    if (n < response->lags || n >= response->count)
        return NAN;
    return (double)response->v_mv[n] - response->v_mv[n - 1];
}

struct equations {
    double *matrix, *right; /* the lower triangle is filled */
    double squares;
    size_t rows;
};

/* Row j + 1 sums the same products as row j, one tick earlier: only the ends of each run differ. */
static void add_edge(const struct response *response, size_t n, double sign, double *matrix)
{
    const float *past_pa = response->i_pa + n - 1;
    for (size_t j = 1; j < response->lags; j++)
        for (size_t k = 1; k <= j; k++)
            matrix[j * response->lags + k] += sign * *(past_pa - j) * *(past_pa - k);
}

static struct equations normal_equations(const struct response *response)
{
    size_t lags = response->lags;
    struct equations sums = {.matrix = mem_alloc(lags * lags, sizeof(double)),
                             .right = mem_alloc(lags, sizeof(double))};
    double *first = mem_alloc(lags, sizeof *first);
    for (size_t n = lags; n <= response->count; n++) {
        double y = step_mv(response, n);
        if (isnan(y) != isnan(step_mv(response, n - 1)))
            add_edge(response, n, isnan(y) ? -1 : 1, sums.matrix);
        if (isnan(y))
            continue;
        const float *past_pa = response->i_pa + n - 1;
        for (size_t k = 0; k < lags; k++) {
            first[k] += (double)*past_pa * *(past_pa - k);
            sums.right[k] += y * *(past_pa - k);
        }
        sums.squares += y * y;
        sums.rows++;
    }
    for (size_t j = 0; j < lags; j++) {
        sums.matrix[j * lags] = first[j];
        for (size_t k = 1; k <= j; k++)
            sums.matrix[j * lags + k] += sums.matrix[(j - 1) * lags + k - 1];
    }
    free(first);
    return sums;
}

/*
 * The kernel of electrode and cell together, by least squares. The fit is to V's steps, and is
 * then summed, so that neither slow drift nor the membrane's tail beyond the last lag disturbs it.
 */
static bool fit_full(const struct response *response, double *full_mohm, double *unexplained,
                     struct error *error)
{
    size_t lags = response->lags;
    struct equations sums = normal_equations(response);
    gsl_matrix_view matrix = gsl_matrix_view_array(sums.matrix, lags, lags);
    gsl_vector_view right = gsl_vector_view_array(sums.right, lags);
    gsl_vector_view steps = gsl_vector_view_array(full_mohm, lags);
    bool ok = sums.rows >= SAMPLES_A_LAG * lags && sums.matrix[0] > 0 &&
              !gsl_linalg_cholesky_decomp1(&matrix.matrix) &&
              !gsl_linalg_cholesky_solve(&matrix.matrix, &right.vector, &steps.vector);
    if (ok) {
        double explained, sum = 0;
        gsl_blas_ddot(&steps.vector, &right.vector, &explained);
        *unexplained = sums.squares > 0 ? fmax(0, 1 - explained / sums.squares) : 1;
        for (size_t k = 0; k < lags; k++) {
            sum += full_mohm[k];
            full_mohm[k] = sum * MOHM_PER_MV_PER_PA;
        }
    }
    free(sums.matrix);
    free(sums.right);
    return ok || error_failed(error, "%zu readings of noise are too few: the kernel needs %zu",
                              sums.rows, SAMPLES_A_LAG * lags);
}

struct split {
    const double *full_mohm;
    double *electrode_mohm;
    size_t taps, lags;
    double decay; /* of the membrane, in a tick */
};

/*
 * The current reaches the cell through the electrode, so K = Ke + Km * Ke / Re, with
 * Km[k] = share Re decay^k. Solves for Ke, and returns what is left in its tail, where the right
 * share leaves nothing.
 */
static double remove_membrane(double share, void *argument)
{
    const struct split *split = argument;
    double membrane_mohm = 0, tail = 0;
    for (size_t k = 0; k < split->lags; k++) {
        membrane_mohm *= split->decay;
        split->electrode_mohm[k] = (split->full_mohm[k] - membrane_mohm) / (1 + share);
        membrane_mohm += share * split->electrode_mohm[k];
        if (k >= split->taps)
            tail += gsl_pow_2(split->electrode_mohm[k]);
    }
    return tail;
}

static bool split_full(const double *full_mohm, size_t lags, double dt_ms, struct kernel *kernel,
                       struct error *error)
{
    size_t taps = kernel->taps;
    struct exponential tail = exponential_fit(full_mohm + taps, lags - taps, false);
    double first_mohm = fmax(0, tail.amplitude) * exp((double)taps / tail.tau), rough_mohm = 0;
    struct split split = {full_mohm, kernel->mohm, taps, lags, exp(-1 / tail.tau)};
    for (size_t k = 0; k < taps; k++)
        rough_mohm += full_mohm[k] - first_mohm * pow(split.decay, (double)k);
    /* An electrode below the membrane's own response to one tick cannot be told from it. */
    if (!(rough_mohm > first_mohm))
        return error_failed(error, "no electrode shows in the response. Turn the amplifier's own "
                                   "bridge balance off, or do without a kernel");
    /* A large share would empty the tail too, by leaving no electrode: so look only nearby. */
    double share = first_mohm / rough_mohm;
    if (share > 0)
        share = minimum_find(&(gsl_function){remove_membrane, &split}, share / 2, share * 2);
    remove_membrane(share, &split);
    for (size_t k = 0; k < taps; k++)
        kernel->electrode_mohm += kernel->mohm[k];
    bool has_membrane = tail.amplitude > tail.residual;
    kernel->membrane_mohm = has_membrane ? share * kernel->electrode_mohm / (1 - split.decay) : NAN;
    kernel->membrane_tau_ms = has_membrane ? tail.tau * dt_ms : NAN;
    return true;
}

bool kernel_check_length(double dt_ms, double electrode_ms, struct error *error)
{
    double taps = round(electrode_ms / dt_ms);
    return (taps >= FEWEST_TAPS && taps <= MOST_TAPS) ||
           error_input(error, "at this rate a kernel's length must be from %g to %g ms",
                       FEWEST_TAPS * dt_ms, MOST_TAPS * dt_ms);
}

bool kernel_estimate(const float *v_mv, const float *i_pa, size_t count, double dt_ms,
                     double electrode_ms, struct kernel *kernel, struct error *error)
{
    if (!kernel_check_length(dt_ms, electrode_ms, error))
        return false;
    size_t taps = (size_t)round(electrode_ms / dt_ms);
    struct response response = {v_mv, i_pa, count, FULL_LENGTHS * taps};
    *kernel = (struct kernel){.mohm = mem_alloc(response.lags, sizeof(double)), .taps = taps};
    double *full_mohm = mem_alloc(response.lags, sizeof *full_mohm);
    bool ok = fit_full(&response, full_mohm, &kernel->unexplained, error);
    if (ok && kernel->unexplained > 0.5)
        ok = error_failed(error, "the potential hardly follows the current. Check the cables, and "
                                 "that the amplifier is in current clamp with its command on");
    ok = ok && split_full(full_mohm, response.lags, dt_ms, kernel, error);
    free(full_mohm);
    if (!ok) {
        free(kernel->mohm);
        kernel->mohm = NULL;
    }
    return ok;
}

void kernel_format(const struct kernel *kernel, double dt_ms, struct buffer *text)
{
    buffer_puts(text, KERNEL_HEADING);
    for (size_t k = 0; k < kernel->taps; k++)
        buffer_printf(text, "%.6f,%.6f\n", (double)(k + 1) * dt_ms, kernel->mohm[k]);
}
