#include "lib/analysis/peak.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_sort.h>
#include <math.h>

#include "lib/base/mem.h"
#include "lib/base/rng.h"

enum { GRID = PEAK_GRID, DRAWS = 400, MOST_POINTS = 128 };
/* Below this share of the best lies the threshold's steep foot, which says nothing of the top. */
#define FOOT 0.3
#define SIGNAL_SD 0.4

/* Efficiencies are in units of the best, less their mean. */
struct model {
    double x[MOST_POINTS], y[MOST_POINTS], mean;
    size_t count;
    double length, noise_sd;
    double factor[MOST_POINTS * MOST_POINTS];
    double grid[GRID], curve[GRID], covariance[GRID * GRID];
};

/* Matérn 5/2. A Gaussian kernel is so smooth that it claims to know where a flat top peaks. */
static double kernel(const struct model *model, double a, double b)
{
    double r = sqrt(5) * fabs(a - b) / model->length;
    return SIGNAL_SD * SIGNAL_SD * (1 + r + r * r / 3) * exp(-r);
}

/* Solves L z = values in place, L being the Cholesky factor of the points' covariance. */
static void whiten(const struct model *model, double *values)
{
    gsl_matrix_const_view l =
        gsl_matrix_const_view_array(model->factor, model->count, model->count);
    gsl_vector_view z = gsl_vector_view_array(values, model->count);
    gsl_blas_dtrsv(CblasLower, CblasNoTrans, CblasNonUnit, &l.matrix, &z.vector);
}

static void factorise(double *matrix, size_t size)
{
    gsl_matrix_view view = gsl_matrix_view_array(matrix, size, size);
    gsl_linalg_cholesky_decomp1(&view.matrix);
}

/* Returns the log marginal likelihood, and leaves the whitened efficiencies in z. */
static double condition(struct model *model, double length, double noise_sd, double *z)
{
    size_t n = model->count;
    model->length = length;
    model->noise_sd = noise_sd;
    for (size_t i = 0; i < n; i++) {
        z[i] = model->y[i];
        for (size_t j = 0; j < n; j++)
            model->factor[i * n + j] =
                kernel(model, model->x[i], model->x[j]) + (i == j ? noise_sd * noise_sd : 0);
    }
    factorise(model->factor, n);
    whiten(model, z);
    double likelihood = 0;
    for (size_t i = 0; i < n; i++)
        likelihood -= 0.5 * z[i] * z[i] + log(model->factor[i * n + i]);
    return likelihood;
}

static void predict(struct model *model)
{
    static const double lengths[] = {0.8, 1.2, 1.8};
    static const double noises[] = {0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3};
    double z[MOST_POINTS], best = -INFINITY, length = lengths[0], noise_sd = noises[0];
    for (size_t i = 0; i < COUNT_OF(lengths) * COUNT_OF(noises); i++) {
        double likelihood =
            condition(model, lengths[i / COUNT_OF(noises)], noises[i % COUNT_OF(noises)], z);
        if (likelihood > best) {
            best = likelihood;
            length = model->length;
            noise_sd = model->noise_sd;
        }
    }
    condition(model, length, noise_sd, z);

    double(*links)[MOST_POINTS] = mem_alloc(GRID, sizeof *links);
    for (size_t g = 0; g < GRID; g++) {
        for (size_t i = 0; i < model->count; i++)
            links[g][i] = kernel(model, model->grid[g], model->x[i]);
        whiten(model, links[g]);
        model->curve[g] = model->mean + cblas_ddot((int)model->count, links[g], 1, z, 1);
        for (size_t h = 0; h <= g; h++)
            model->covariance[g * GRID + h] = model->covariance[h * GRID + g] =
                kernel(model, model->grid[g], model->grid[h]) -
                cblas_ddot((int)model->count, links[g], 1, links[h], 1);
    }
    free(links);
}

static size_t top_of(const double *curve)
{
    size_t top = 0;
    for (size_t g = 1; g < GRID; g++)
        top = curve[g] > curve[top] ? g : top;
    return top;
}

/* Draws curves that the data allow. Counts where each has its top, and what `pick` loses on it. */
static void draw_curves(const struct model *model, size_t pick, double *tops, struct peak *peak)
{
    double *root = mem_copy(model->covariance, GRID * GRID, sizeof *root);
    for (size_t g = 0; g < GRID; g++)
        root[g * GRID + g] += 1e-9;
    factorise(root, GRID);
    gsl_rng *rng = rng_new(1);
    double places[DRAWS], losses[DRAWS];
    for (size_t d = 0; d < DRAWS; d++) {
        double normal[GRID], curve[GRID];
        for (size_t g = 0; g < GRID; g++) {
            normal[g] = gsl_ran_gaussian_ziggurat(rng, 1);
            curve[g] = model->curve[g] + cblas_ddot((int)g + 1, &root[g * GRID], 1, normal, 1);
        }
        size_t top = top_of(curve);
        tops[top]++;
        places[d] = exp(model->grid[top]);
        losses[d] = 1 - curve[pick] / curve[top];
    }
    gsl_sort(places, 1, DRAWS);
    gsl_sort(losses, 1, DRAWS);
    peak->low = fmin(places[DRAWS / 40], peak->gain);
    peak->high = fmax(places[DRAWS - 1 - DRAWS / 40], peak->gain);
    peak->loss = losses[DRAWS - 1 - DRAWS / 20];
    gsl_rng_free(rng);
    free(root);
}

/* The point that most narrows the differences between `pick` and its likely rivals. */
static size_t most_telling(const struct model *model, size_t pick, const double *tops)
{
    double worth[GRID] = {0};
    for (size_t c = 0; c < GRID; c++) {
        const double *with = &model->covariance[c * GRID];
        for (size_t g = 0; g < GRID; g++)
            worth[c] += tops[g] * pow(with[g] - with[pick], 2) /
                        (with[c] + model->noise_sd * model->noise_sd);
    }
    return top_of(worth);
}

bool peak_find(const double *gains, const double *efficiencies, size_t count, struct peak *peak)
{
    double best = 0, lowest = INFINITY, highest = -INFINITY;
    for (size_t i = 0; i < count; i++)
        best = fmax(best, efficiencies[i]);
    struct model *model = mem_alloc(1, sizeof *model);
    for (size_t i = 0; i < count && model->count < MOST_POINTS; i++) {
        if (!(gains[i] > 0 && best > 0 && efficiencies[i] >= FOOT * best))
            continue;
        lowest = fmin(lowest, log(gains[i]));
        highest = fmax(highest, log(gains[i]));
        model->x[model->count] = log(gains[i]);
        model->y[model->count++] = efficiencies[i] / best;
        model->mean += efficiencies[i] / best;
    }
    bool found = highest > lowest;
    if (found) {
        model->mean /= (double)model->count;
        for (size_t i = 0; i < model->count; i++)
            model->y[i] -= model->mean;
        for (size_t g = 0; g < GRID; g++)
            model->grid[g] = lowest + (highest - lowest) * (double)g / (GRID - 1);
        predict(model);
        size_t pick = top_of(model->curve);
        double tops[GRID] = {0};
        for (size_t g = 0; g < GRID; g++) {
            peak->gains[g] = exp(model->grid[g]);
            peak->curve[g] = best * model->curve[g];
        }
        peak->gain = peak->gains[pick];
        peak->height = peak->curve[pick];
        draw_curves(model, pick, tops, peak);
        peak->most_telling_gain = exp(model->grid[most_telling(model, pick, tops)]);
    }
    free(model);
    return found;
}
