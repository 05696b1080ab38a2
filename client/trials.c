#include "client/trials.h"

#include <gsl/gsl_statistics_double.h>

#include "lib/base/clock.h"

const struct field trial_options_table[] = {
    {FIELD("trial", DURATION, struct trial_options, trial_ns), .min = "0.1 ms", .max = "100000 s",
     .help = "the time from the start of one repeat of the stimulus to the next"},
    {FIELD("repeats", INTEGER, struct trial_options, repeats), .min = "1", .max = "10000",
     .help = "how many repeats to use; default all"},
    {FIELD("start", DURATION, struct trial_options, start_ns), .fallback = "0 s", .min = "0 s",
     .max = "100000 s", .help = "when the first repeat begins"},
    {0},
};

bool trials_read_spikes(const struct trial_options *options, const struct spike_options *reading,
                        const char *operand, struct spikes *spikes, struct error *error)
{
    struct spike_file_options file = {.unit = reading->unit,
                                      .trial_ns = MAX_OF(options->trial_ns, 0)};
    if (options->repeats > 0 && !file.trial_ns)
        return error_input(error, "--repeats needs --trial, the length of one repeat");
    if (options->repeats > 0)
        file.expected_ns = options->start_ns + options->repeats * options->trial_ns;
    if (!spike_file_read(operand, &file, spikes, error))
        return false;
    size_t early = spikes_before(spikes, options->start_ns);
    spikes->count -= early;
    for (size_t i = 0; i < spikes->count; i++)
        spikes->t_ns[i] = spikes->t_ns[i + early] - options->start_ns;
    return true;
}

bool trials_end_early(const struct spikes *spikes, int64_t end_ns)
{
    double last_ns = spikes->count ? (double)spikes->t_ns[spikes->count - 1] : 0;
    double gap_ns = (double)end_ns - last_ns;
    return gap_ns * (double)spikes->count > 20 * last_ns && gap_ns > 0.02 * last_ns;
}

static void warn_of_misfit(const struct spikes *spikes, int64_t end_ns, json_t *result)
{
    size_t late = spikes->count - spikes_before(spikes, end_ns);
    if (late)
        json_warn(result, "Spikes after the last repeat, which ends at %g s, are left out (%zu).",
                  ns_to_s(end_ns), late);
    else if (trials_end_early(spikes, end_ns))
        json_warn(result,
                  "The last spike is at %g s, but the repeats last until %g s, and the rest "
                  "counts as silence: check --trial and --repeats.",
                  ns_to_s(spikes->t_ns[spikes->count - 1]), ns_to_s(end_ns));
}

bool trials_count(const struct trial_options *options, const struct spikes *spikes, int64_t bin_ns,
                  size_t most_bins, size_t *repeats, json_t *result, struct error *error)
{
    int64_t trial_ns = options->trial_ns, count = options->repeats;
    if (trial_ns <= 0)
        return error_input(error, "give the length of one repeat, as in --trial 25s");
    if (trial_ns < bin_ns)
        return error_input(error, "--trial is shorter than --bin");
    if (count <= 0 && !spikes->count)
        return error_input(error, "there is no spike to count the repeats by; give --repeats");
    if (count <= 0)
        count = spikes->t_ns[spikes->count - 1] / trial_ns + 1;
    if (count > WORDS_MAX_REPEATS)
        return error_input(error, "the spikes span %lld trials, and the limit is %d; check --trial",
                           (long long)count, WORDS_MAX_REPEATS);
    if ((size_t)(trial_ns / bin_ns * count) > most_bins)
        return error_input(error,
                           "the repeats hold more than the limit of %zu bins; use a wider "
                           "--bin or fewer --repeats",
                           most_bins);
    *repeats = (size_t)count;
    warn_of_misfit(spikes, count * trial_ns, result);
    return true;
}

bool trials_read_raster(const struct trial_options *options, const struct spike_options *reading,
                        const char *operand, int64_t bin_ns, struct bins *bins,
                        struct raster *raster, json_t *result, struct error *error)
{
    struct spikes spikes = {0};
    size_t repeats = 0;
    bool ok = trials_read_spikes(options, reading, operand, &spikes, error) &&
              trials_count(options, &spikes, bin_ns, WORDS_MAX, &repeats, result, error);
    if (ok) {
        int64_t trial_ns = options->trial_ns, duration_ns = trial_ns * (int64_t)repeats;
        *bins = bins_from_trials(&spikes, bin_ns, trial_ns, duration_ns);
        *raster = (struct raster){bins, (size_t)(trial_ns / bin_ns), repeats};
        json_put_number(result, "trial_s", ns_to_s(trial_ns));
        json_put_integer(result, "repeats", (int64_t)repeats);
        json_put_number(result, "bin_ms", ns_to_ms(bin_ns));
        json_put_integer(result, "spikes", (int64_t)spikes_before(&spikes, duration_ns));
    }
    spikes_free(&spikes);
    return ok;
}

static bool to_samples(const struct matrix *matrix, const char *option, int64_t time_ns,
                       size_t *samples, struct error *error)
{
    if (time_ns <= 0)
        return true;
    if (isnan(matrix->rate_hz))
        return error_input(error, "the file states no sampling rate, which %s needs; give --rate",
                           option);
    double exact = ns_to_s(time_ns) * matrix->rate_hz;
    if (exact < 0.5 || exact > 1e15 || fabs(exact - round(exact)) > 0.01)
        return error_input(error, "%s must be a whole number of samples, which are %g ms apart",
                           option, 1e3 / matrix->rate_hz);
    *samples = (size_t)round(exact);
    return true;
}

/* In place: no value is written before it has been read. */
static void rearrange(struct matrix *matrix, size_t start, size_t stride, size_t rows,
                      size_t columns, size_t bin)
{
    for (size_t row = 0; row < rows; row++)
        for (size_t column = 0; column < columns; column++)
            matrix->values[row * columns + column] =
                gsl_stats_mean(matrix->values + start + row * stride + column * bin, 1, bin);
    *matrix = (struct matrix){matrix->values, rows, columns, matrix->rate_hz / (double)bin};
}

bool trials_read_signal(const struct trial_options *options, const char *operand, double rate_hz,
                        int64_t bin_ns, struct matrix *matrix, struct error *error)
{
    if (!matrix_read(operand, matrix, error))
        return false;
    if (fabs(rate_hz / matrix->rate_hz - 1) > 1e-4)
        return error_input(error, "%s is sampled at %g Hz; leave out --rate", operand,
                           matrix->rate_hz);
    if (isnan(matrix->rate_hz))
        matrix->rate_hz = rate_hz;
    size_t start = 0, trial = 0, bin = 1;
    if (!to_samples(matrix, "--start", options->start_ns, &start, error) ||
        !to_samples(matrix, "--trial", options->trial_ns, &trial, error) ||
        !to_samples(matrix, "--bin", bin_ns, &bin, error))
        return false;
    if (start + MAX_OF(trial, bin) > matrix->columns || (trial && trial < bin))
        return error_input(error,
                           "%s has rows of %zu samples, too few for --start, --trial and "
                           "--bin",
                           operand, matrix->columns);
    bool cut = trial && matrix->rows == 1;
    size_t rows = cut ? (matrix->columns - start) / trial : matrix->rows;
    if (options->repeats > (int64_t)rows)
        return error_input(error, "%s holds %zu trials, fewer than --repeats", operand, rows);
    rearrange(matrix, start, cut ? trial : matrix->columns,
              options->repeats > 0 ? (size_t)options->repeats : rows,
              (trial ? trial : matrix->columns - start) / bin, bin);
    return true;
}
