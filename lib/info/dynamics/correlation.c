#include "lib/info/dynamics/correlation.h"

#include <gsl/gsl_sort_ulong.h>
#include <math.h>
#include <stdbool.h>

#include "lib/base/mem.h"
#include "lib/base/rng.h"

/* A stretch of both series stays in the first-level cache while sorted shifts slide past it. */
enum { STRETCH = 2048, LANES = 32 };

static double mean_of(const double *values, size_t count)
{
    /* About the first value, so that a constant series has exactly no variance. */
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i] - values[0];
    return values[0] + sum / (double)count;
}

/* The deviations from the mean, followed by a stretch of zeros or else of the series again. */
static float *deviations(const double *values, size_t count, double mean, bool wrap)
{
    float *result = mem_alloc(count + STRETCH, sizeof *result);
    for (size_t i = 0; i < count; i++)
        result[i] = (float)(values[i] - mean);
    for (size_t i = 0; wrap && i < STRETCH; i++)
        result[count + i] = result[i];
    return result;
}

CPU_CLONES static double stretch_product(const float *a, const float *b)
{
    float lanes[LANES] = {0};
    for (size_t i = 0; i < STRETCH; i += LANES)
#pragma GCC unroll 32
        for (size_t lane = 0; lane < LANES; lane++)
            lanes[lane] += a[i + lane] * b[i + lane];
    double sum = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        sum += lanes[lane];
    return sum;
}

/* `tie` is the difference between two products that single precision cannot tell from none. */
static double shift_p_value(const float *a, const float *b, size_t count, double tie,
                            size_t permutations, uint64_t seed)
{
    unsigned long *shifts = mem_alloc(permutations + 1, sizeof *shifts);
    gsl_rng *rng = rng_new(seed);
    for (size_t i = 1; i <= permutations; i++)
        shifts[i] = 1 + gsl_rng_uniform_int(rng, count - 1);
    gsl_rng_free(rng);
    gsl_sort_ulong(shifts, 1, permutations + 1);

    double *products = mem_alloc(permutations + 1, sizeof *products);
    for (size_t start = 0; start < count; start += STRETCH)
        for (size_t i = 0; i <= permutations; i++)
            products[i] += stretch_product(a + start, b + (start + shifts[i]) % count);
    size_t above = 0, below = 0;
    for (size_t i = 0; i <= permutations; i++) {
        above += products[i] >= products[0] - tie;
        below += products[i] <= products[0] + tie;
    }
    free(products);
    free(shifts);
    /* Twice the smaller tail, since the products of sparse series are skewed. */
    return fmin(1, 2.0 * (double)MIN_OF(above, below) / (double)(permutations + 1));
}

struct correlation correlation_test(const double *a, const double *b, size_t count,
                                    size_t permutations, uint64_t seed)
{
    struct correlation result = {NAN, NAN};
    if (count < 2)
        return result;
    double mean_a = mean_of(a, count), mean_b = mean_of(b, count), aa = 0, bb = 0, ab = 0;
    for (size_t i = 0; i < count; i++) {
        aa += (a[i] - mean_a) * (a[i] - mean_a);
        bb += (b[i] - mean_b) * (b[i] - mean_b);
        ab += (a[i] - mean_a) * (b[i] - mean_b);
    }
    if (!(aa > 0 && bb > 0))
        return result;
    result.r = ab / sqrt(aa * bb);
    if (permutations) {
        float *fixed = deviations(a, count, mean_a, false);
        float *turning = deviations(b, count, mean_b, true);
        result.p_value =
            shift_p_value(fixed, turning, count, 1e-6 * sqrt(aa * bb), permutations, seed);
        free(fixed);
        free(turning);
    }
    return result;
}
