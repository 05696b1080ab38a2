#include "client/charts.h"
#include "client/command.h"
#include "client/readout.h"
#include "client/trials.h"
#include "lib/analysis/findings.h"

enum { SPIKE_WORD = 10, GRADED_WORD = 4 };

struct options {
    int64_t bin_ns, word, levels;
    double rate_hz;
    char *plot;
    struct trial_options trials;
    struct spike_options reading;
};

static const struct field table[] = {
    {FIELD("bin", DURATION, struct options, bin_ns), .min = "0.01 ms", .max = "10 s",
     .help = "width of a bin; default 3 ms for spikes, and one sample for a graded signal"},
    {FIELD("word", INTEGER, struct options, word), .min = "1", .max = "64",
     .help = "bins in a word; default 10 for spikes, and 4 for a graded signal"},
    {FIELD("levels", INTEGER, struct options, levels), .min = "2", .max = "256",
     .help = "read FILE as a graded signal, cut into this many levels"},
    {FIELD("rate", QUANTITY, struct options, rate_hz), .dimension = DIM_FREQUENCY,
     .min = "0.001 Hz", .help = "a graded signal's sampling rate, if the file does not state it"},
    {FIELD("plot", TEXT, struct options, plot), .placeholder = "FILE",
     .help = "draw the trials and the extrapolations, as .png or .svg"},
    {0},
};

static const struct readout_row rows[] = {
    {"repeats", "repeats", "%.0f", NULL, NULL},
    {"spikes", "spikes", "%.0f", NULL, NULL},
    {"total entropy (bits/s)", "total_bits_per_s", "%.2f", NULL, NULL},
    {"noise entropy (bits/s)", "noise_bits_per_s", "%.2f", NULL, NULL},
    {"MI, plain (bits/s)", "bits_per_s", "%.2f", NULL, NULL},
    {"MI, corrected (bits/s)", "corrected_bits_per_s", "%.2f", "interval_bits_per_s", "reliable"},
    {"quadratic extrapolation (bits/s)", "quadratic_bits_per_s", "%.2f", NULL, NULL},
    {"  and in word length (bits/s)", "word_extrapolated_bits_per_s", "%.2f", NULL, NULL},
    {"plain (bits/spike)", "bits_per_spike", "%.2f", NULL, NULL},
    {"corrected (bits/spike)", "corrected_bits_per_spike", "%.2f", NULL, NULL},
    {"MI, plain (bits/sample)", "bits_per_sample", "%.4f", NULL, NULL},
    {"MI, corrected (bits/sample)", "corrected_bits_per_sample", "%.4f", "interval_bits_per_sample",
     "reliable"},
    {"quadratic extrapolation (bits/sample)", "quadratic_bits_per_sample", "%.4f", NULL, NULL},
    {"  and in word length (bits/sample)", "word_extrapolated_bits_per_sample", "%.4f", NULL, NULL},
    {0},
};

static const char few_repeats[] = "it needs three repeats";
static const char few_lengths[] = "it needs three repeats, and words of two bins or more";

static double information(struct entropies entropies)
{
    return entropies.total - entropies.noise;
}

/* `no_rate` is the reason if `scale` is NaN, and otherwise NULL. */
static void put_entropies(json_t *result, struct entropies plain, struct entropies in_data,
                          struct entropies in_length, double scale, const char *no_rate)
{
    json_put_estimate(result, "total_bits_per_s", plain.total * scale, no_rate);
    json_put_estimate(result, "noise_bits_per_s", plain.noise * scale, no_rate);
    /* Scripts take this key for the best value at endless data; the quadratic keeps some bias. */
    json_put_estimate(result, "extrapolated_bits_per_s",
                      json_get_number(result, "corrected_bits_per_s"), no_rate);
    json_put_estimate(result, "quadratic_bits_per_s", information(in_data) * scale,
                      no_rate ? no_rate : few_repeats);
    json_put_estimate(result, "word_extrapolated_bits_per_s", information(in_length) * scale,
                      no_rate ? no_rate : few_lengths);
}

static bool check_shape(size_t repeats, size_t trial, size_t word, struct error *error)
{
    if (repeats < 2)
        return error_input(error, "the direct method needs two or more repeats of one stimulus, "
                                  "and there is one; check --trial, or use gclamp te");
    return trial >= word ||
           error_input(error, "a trial has %zu bins, fewer than a word of %zu", trial, word);
}

static void put_spike_information(json_t *result, const struct words *words, int64_t bin_ns)
{
    struct direct_reading mi = direct_read(words);
    double spikes = json_get_number(result, "spikes");
    double rate_hz = spikes / (json_get_number(result, "trial_s") * (double)words->repeats);
    json_put_number(result, "rate_hz", rate_hz);
    findings_put_mi(result, "", &mi, 1 / ns_to_s(bin_ns), NULL);
    json_put_estimate(result, "bits_per_spike", json_get_number(result, "bits_per_s") / rate_hz,
                      "there is no spike");
    json_put_estimate(result, "corrected_bits_per_spike",
                      json_get_number(result, "corrected_bits_per_s") / rate_hz,
                      "there is no spike");
    if (spikes > 0)
        findings_warn_mi(result, &mi, "use TE (gclamp te)");
    else
        json_warn(result, "There is no spike in the repeats.");
}

static bool analyse_raster(const struct options *options, const struct raster *raster,
                           int64_t bin_ns, json_t *result, struct error *error)
{
    size_t word = options->word > 0 ? (size_t)options->word : SPIKE_WORD;
    if (!check_shape(raster->repeats, raster->trial, word, error))
        return false;
    struct entropy_trends by_data, by_length;
    struct words *words = direct_count(raster, raster->trial, word);
    json_put_integer(result, "word", (int64_t)word);
    put_spike_information(result, words, bin_ns);
    struct entropies plain = direct_plain(words), in_data = direct_extrapolate(words, &by_data);
    words_free(words);
    put_entropies(result, plain, in_data, direct_extrapolate_length(raster, word, &by_length),
                  1 / ns_to_s(bin_ns), NULL);
    if (!options->plot)
        return true;
    struct figure *figure = figure_new(3, 2, "Direct method");
    charts_raster(figure, 3, raster, NULL, bin_ns);
    charts_entropies(figure, 1, &by_data, &by_length, 1 / ns_to_s(bin_ns), "Entropy (bits/s)");
    return charts_save(figure, options->plot, error);
}

static bool analyse_spikes(const struct options *options, const char *operand, json_t *result,
                           struct error *error)
{
    if (!isnan(options->rate_hz))
        return error_input(error, "--rate is for a graded signal; give --levels too");
    int64_t bin_ns = options->bin_ns > 0 ? options->bin_ns : 3 * NS_PER_MS;
    struct bins bins = {0};
    struct raster raster;
    bool ok = trials_read_raster(&options->trials, &options->reading, operand, bin_ns, &bins,
                                 &raster, result, error) &&
              analyse_raster(options, &raster, bin_ns, result, error);
    bins_free(&bins);
    return ok;
}

static void put_graded(json_t *result, const struct graded_result *found, double rate_hz)
{
    const char *no_rate = isnan(rate_hz) ? "the sampling rate is unknown; give --rate" : NULL;
    struct estimate corrected = found->reading.correction.information;
    double plain = information(found->plain), in_data = information(found->in_data);
    json_put_estimate(result, "sampling_rate_hz", rate_hz, no_rate);
    findings_put_mi(result, "", &found->reading, rate_hz, no_rate);
    put_entropies(result, found->plain, found->in_data, found->limit, rate_hz, no_rate);
    json_put_number(result, "total_bits_per_sample", found->plain.total);
    json_put_number(result, "noise_bits_per_sample", found->plain.noise);
    json_put_number(result, "bits_per_sample", plain);
    json_put_estimate(result, "quadratic_bits_per_sample", in_data, few_repeats);
    json_put_estimate(result, "word_extrapolated_bits_per_sample", information(found->limit),
                      few_lengths);
    json_put_number(result, "corrected_bits_per_sample", corrected.value);
    findings_put_interval(result, "interval_bits_per_sample", corrected, NULL);
    findings_warn_mi(result, &found->reading, "use fewer levels");
}

static bool analyse_matrix(const struct options *options, const struct matrix *matrix,
                           json_t *result, struct error *error)
{
    size_t levels = (size_t)options->levels;
    size_t word = options->word > 0 ? (size_t)options->word : GRADED_WORD;
    if (word > graded_longest_word(levels))
        return error_input(error, "with %zu levels a word can have at most %zu bins", levels,
                           graded_longest_word(levels));
    if (matrix->rows > WORDS_MAX_REPEATS || matrix->rows * matrix->columns > GRADED_MAX_SAMPLES)
        return error_input(error,
                           "the limits are %d trials and %d samples in all; average "
                           "samples with --bin, or use fewer --repeats",
                           WORDS_MAX_REPEATS, GRADED_MAX_SAMPLES);
    if (!check_shape(matrix->rows, matrix->columns, word, error))
        return false;
    struct graded signal = {matrix->values, matrix->rows, matrix->columns};
    struct graded_result found;
    graded_estimate(&signal, levels, word, &found);
    json_put_integer(result, "repeats", (int64_t)signal.rows);
    json_put_integer(result, "samples_per_trial", (int64_t)signal.columns);
    json_put_integer(result, "levels", (int64_t)levels);
    json_put_integer(result, "word", (int64_t)word);
    put_graded(result, &found, matrix->rate_hz);
    if (!options->plot)
        return true;
    struct figure *figure = figure_new(3, 2, "Direct method on a graded signal");
    charts_signal(figure, 3, &signal, matrix->rate_hz);
    charts_entropies(figure, 1, &found.by_data, &found.by_length, 1, "Entropy (bits/sample)");
    return charts_save(figure, options->plot, error);
}

static bool analyse_signal(const struct options *options, const char *operand, json_t *result,
                           struct error *error)
{
    struct matrix matrix = {0};
    bool ok = trials_read_signal(&options->trials, operand, options->rate_hz, options->bin_ns,
                                 &matrix, error) &&
              analyse_matrix(options, &matrix, result, error);
    matrix_free(&matrix);
    return ok;
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct options *options = call->options;
    if (!charts_check_path(options->plot, call->operands, 1, error))
        return false;
    json_t *result = json_object();
    bool ok = options->levels > 0 ? analyse_signal(options, call->operands[0], result, error)
                                  : analyse_spikes(options, call->operands[0], result, error);
    if (ok)
        readout_print(result, call->json, rows);
    json_decref(result);
    return ok;
}

const struct command command_mi = {
    .name = "mi",
    .group = GROUP_SPIKES,
    .operands = "FILE",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Mutual information in responses to a repeated stimulus (direct method)",
    .details =
        "FILE holds the spike times of all repeats, one after another. The plain value is\n"
        "the one that papers report; with few repeats it is too high, so quote the\n"
        "corrected one. With --levels, FILE holds a graded signal, a trial to each sweep.\n\n"
        "  gclamp mi output.txt --trial 25s --repeats 5 --plot mi.png\n"
        "  gclamp mi sweeps.abf --levels 8 --bin 1ms",
    .options = table,
    .shared = {{trial_options_table, offsetof(struct options, trials)},
               {spike_options_table, offsetof(struct options, reading)}},
    .options_size = sizeof(struct options),
    .run = run,
};
