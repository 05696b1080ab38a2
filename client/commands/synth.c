#include <inttypes.h>
#include <string.h>

#include "client/charts.h"
#include "client/command.h"
#include "client/output_file.h"
#include "client/plan.h"
#include "client/readout.h"
#include "client/spike_options.h"
#include "lib/analysis/measures.h"
#include "lib/base/clock.h"
#include "lib/base/fs.h"
#include "lib/info/synth.h"

enum { MOST_SPIKES = 20000000 };
enum train { TRAIN_POISSON, TRAIN_RETINA };

static const char *const train_names[] = {"poisson", "retina", NULL};
static const char *const channel_names[] = {"relay", "cortical", NULL};
static const char signature[] = "# made by gclamp synth\n";

/* Conrad & Jolivet, table 1. */
static const struct {
    double rate_hz, failure, spontaneous;
} channels[] = {{20, 0.8, 0.00084}, {4, 0.9, 0.0024}};

struct options {
    int channel, train;
    double rate_hz;
    char *intervals, *plot;
    struct synth_channel synapse;
    int64_t trial_ns, repeats, seed, runs;
    struct spike_options reading;
};

static const struct field table[] = {
    {FIELD("channel", CHOICE, struct options, channel), .choices = channel_names,
     .fallback = "relay", .help = "sets --rate, --failure and --spontaneous unless they are given"},
    {FIELD("train", CHOICE, struct options, train), .choices = train_names, .fallback = "poisson",
     .help = "the input's kind"},
    {FIELD("rate", QUANTITY, struct options, rate_hz), .dimension = DIM_FREQUENCY,
     .min = "0.001 Hz", .max = "1000 Hz", .help = "of the input"},
    {FIELD("intervals", TEXT, struct options, intervals), .placeholder = "FILE",
     .help = "draw the input's intervals from those of this spike train instead"},
    {FIELD("failure", QUANTITY, struct options, synapse.failure), .min = "0", .max = "1",
     .help = "probability that an input spike is lost"},
    {FIELD("spontaneous", QUANTITY, struct options, synapse.spontaneous), .min = "0", .max = "1",
     .help = "probability of a spontaneous spike in each bin"},
    {FIELD("delay", DURATION, struct options, synapse.delay_ns), .fallback = "0 ms", .min = "0 ms",
     .max = "10 s", .help = "mean delay of a transmitted spike"},
    {FIELD("jitter", DURATION, struct options, synapse.jitter_ns), .fallback = "0 ms",
     .min = "0 ms", .max = "10 s", .help = "its standard deviation"},
    {FIELD("fresh-jitter", FLAG, struct options, synapse.fresh_jitter),
     .help = "draw new delays in each repeat, where the paper keeps them"},
    {FIELD("bin", DURATION, struct options, synapse.bin_ns), .fallback = "3 ms", .min = "0.1 ms",
     .max = "1 s", .help = "width of a bin"},
    {FIELD("trial", DURATION, struct options, trial_ns), .fallback = "25 s", .min = "10 ms",
     .max = "100000 s", .help = "length of the input train"},
    {FIELD("repeats", INTEGER, struct options, repeats), .min = "1", .max = "10000",
     .help = "times it is played; default 5, or for a plan 2 to 100"},
    {FIELD("runs", INTEGER, struct options, runs), .fallback = "5", .min = "1", .max = "1000",
     .help = "simulated experiments in each row of a plan"},
    {FIELD("seed", INTEGER, struct options, seed), .fallback = "1", .min = "0",
     .help = "the same seed gives the same trains"},
    {FIELD("plot", TEXT, struct options, plot), .placeholder = "FILE",
     .help = "draw the trains or the plan, as .png or .svg"},
    {0},
};

static const struct readout_row rows[] = {
    {"input spikes", "input_spikes", "%.0f", NULL, NULL},
    {"output spikes", "output_spikes", "%.0f", NULL, NULL},
    {"exact information (bits/s)", "exact_bits_per_s", "%.2f", NULL, NULL},
    {0},
};

static const int64_t plan_repeats[] = {2, 5, 10, 20, 50, 100};

/* The options with every gap filled. */
struct recipe {
    struct options options;
    struct spikes example;
    double exact_bits_per_s;
};

static bool read_example(struct recipe *recipe, struct error *error)
{
    struct options *options = &recipe->options;
    const struct spikes *example = &recipe->example;
    if (!isnan(options->rate_hz) || options->train != TRAIN_POISSON)
        return error_input(error, "--intervals sets the input; leave out --rate and --train");
    if (!spike_options_load(&options->reading, options->intervals, 0, &recipe->example, error))
        return false;
    if (example->count < 2 || example->t_ns[0] == example->t_ns[example->count - 1])
        return error_input(error, "%s needs two or more different spike times", options->intervals);
    options->rate_hz = (double)(example->count - 1) /
                       ns_to_s(example->t_ns[example->count - 1] - example->t_ns[0]);
    return true;
}

static bool prepare(struct recipe *recipe, int64_t most_repeats, struct error *error)
{
    struct options *options = &recipe->options;
    struct synth_channel *synapse = &options->synapse;
    if (options->intervals && !read_example(recipe, error))
        return false;
    if (isnan(options->rate_hz))
        options->rate_hz = channels[options->channel].rate_hz;
    if (isnan(synapse->failure))
        synapse->failure = channels[options->channel].failure;
    if (isnan(synapse->spontaneous))
        synapse->spontaneous = channels[options->channel].spontaneous;
    double bin_s = ns_to_s(synapse->bin_ns), total_s = ns_to_s(options->trial_ns * most_repeats);
    bool poisson = !options->intervals && options->train == TRAIN_POISSON;
    if (options->trial_ns < synapse->bin_ns)
        return error_input(error, "--trial is shorter than --bin");
    if (poisson && options->rate_hz * bin_s > 1)
        return error_input(error, "--rate is more than one spike a bin; use a narrower --bin");
    if (total_s / bin_s > WORDS_MAX || total_s * options->rate_hz > MOST_SPIKES)
        return error_input(error,
                           "the limits are %d bins and %d spikes; shorten --trial, or use "
                           "fewer --repeats",
                           WORDS_MAX, MOST_SPIKES);
    recipe->exact_bits_per_s = poisson && !synapse->jitter_ns
                                   ? synth_exact_bits_per_s(options->rate_hz * bin_s, synapse)
                                   : NAN;
    return true;
}

static void generate(const struct recipe *recipe, int64_t repeats, uint64_t run,
                     struct spikes *input, struct spikes *output)
{
    const struct options *options = &recipe->options;
    uint64_t seed = rng_derive((uint64_t)options->seed, "input", run);
    int64_t bin_ns = options->synapse.bin_ns, trial_ns = options->trial_ns;
    struct spikes trial = {0};
    if (options->intervals)
        synth_resample(&trial, &recipe->example, trial_ns, seed);
    else if (options->train == TRAIN_RETINA)
        synth_retina(&trial, options->rate_hz, trial_ns, seed);
    else
        synth_bernoulli(&trial, options->rate_hz * ns_to_s(bin_ns), bin_ns, trial_ns, seed);
    synth_transmit(input, output, &trial, trial_ns, repeats, &options->synapse, seed);
    spikes_free(&trial);
}

static bool write_train(const char *path, const struct spikes *train, struct error *error)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s# time (s)\n", signature);
    for (size_t i = 0; i < train->count; i++)
        buffer_printf(&text, "%" PRId64 ".%09" PRId64 "\n", train->t_ns[i] / NS_PER_S,
                      train->t_ns[i] % NS_PER_S);
    bool ok = fs_write(path, text.data, text.size, error);
    buffer_free(&text);
    return ok;
}

static bool draw_pair(const struct options *options, int64_t repeats, const struct spikes *input,
                      const struct spikes *output, struct error *error)
{
    int64_t bin_ns = options->synapse.bin_ns, trial_ns = options->trial_ns;
    struct bins source = bins_from_trials(input, bin_ns, trial_ns, trial_ns);
    struct bins target = bins_from_trials(output, bin_ns, trial_ns, repeats * trial_ns);
    struct figure *figure = figure_new(3, 1, "Synthetic synapse");
    charts_raster(figure, 3, &(struct raster){&target, source.count, (size_t)repeats}, &source,
                  bin_ns);
    bins_free(&source);
    bins_free(&target);
    return charts_save(figure, options->plot, error);
}

static bool make_pair(const struct recipe *recipe, int64_t repeats, char **paths, json_t *result,
                      struct error *error)
{
    const struct options *options = &recipe->options;
    for (int i = 0; i < 2; i++)
        if (!output_file_spare(options->intervals, paths[i], error) ||
            !output_file_check_text(paths[i], signature, error))
            return false;
    struct spikes input = {0}, output = {0};
    generate(recipe, repeats, 0, &input, &output);
    json_put_integer(result, "repeats", repeats);
    json_put_integer(result, "input_spikes", (int64_t)input.count);
    json_put_integer(result, "output_spikes", (int64_t)output.count);
    bool ok = write_train(paths[0], &input, error) &&
              output_file_spare(paths[0], paths[1], error) &&
              write_train(paths[1], &output, error) &&
              (!options->plot || draw_pair(options, repeats, &input, &output, error));
    spikes_free(&input);
    spikes_free(&output);
    return ok;
}

static json_t *plan_row(const struct recipe *recipe, int64_t repeats)
{
    const struct options *options = &recipe->options;
    struct measure_settings settings = {
        .bin_ns = options->synapse.bin_ns, .word = 10, .k = 10, .l = 10, .surrogates = 30};
    json_t *blocks = json_array();
    for (uint64_t run = 0; run < (uint64_t)options->runs; run++) {
        struct spikes input = {0}, output = {0};
        generate(recipe, repeats, run, &input, &output);
        struct block_spikes spikes = {&input, &output, options->trial_ns,
                                      repeats * options->trial_ns};
        json_t *block = json_object();
        measures_put(block, &spikes, &settings, run);
        json_array_append_new(blocks, block);
        spikes_free(&input);
        spikes_free(&output);
    }
    json_t *row = plan_summarise(blocks, repeats, options->trial_ns);
    json_decref(blocks);
    return row;
}

static bool make_plan(const struct recipe *recipe, json_t *result, struct error *error)
{
    const struct options *options = &recipe->options;
    json_t *plan = json_array();
    json_put_integer(result, "runs", options->runs);
    json_object_set_new(result, "plan", plan);
    if (options->repeats > 0)
        json_array_append_new(plan, plan_row(recipe, options->repeats));
    for (size_t i = 0; options->repeats <= 0 && i < COUNT_OF(plan_repeats); i++)
        json_array_append_new(plan, plan_row(recipe, plan_repeats[i]));
    return !options->plot ||
           charts_save(plan_draw(plan, recipe->exact_bits_per_s), options->plot, error);
}

static json_t *describe(const struct recipe *recipe)
{
    const struct options *options = &recipe->options;
    json_t *result = json_object();
    json_put_number(result, "rate_hz", options->rate_hz);
    json_put_number(result, "failure", options->synapse.failure);
    json_put_number(result, "spontaneous", options->synapse.spontaneous);
    json_put_number(result, "trial_s", ns_to_s(options->trial_ns));
    json_put_integer(result, "seed", options->seed);
    json_put_estimate(result, "exact_bits_per_s", recipe->exact_bits_per_s,
                      "it is known only for a Poisson input without jitter");
    return result;
}

static bool run(const struct invocation *call, struct error *error)
{
    struct recipe recipe = {.options = *(const struct options *)call->options};
    const struct options *options = &recipe.options;
    bool planning = !call->operand_count;
    int64_t repeats = planning ? plan_repeats[COUNT_OF(plan_repeats) - 1] : 5;
    if (options->repeats > 0)
        repeats = options->repeats;
    if (call->operand_count == 1)
        return error_input(error, "name two files, for the input and the output, or none");
    json_t *result = NULL;
    bool ok = charts_check_path(options->plot, &options->intervals, 1, error) &&
              prepare(&recipe, repeats, error);
    if (ok) {
        result = describe(&recipe);
        ok = planning ? make_plan(&recipe, result, error)
                      : make_pair(&recipe, repeats, call->operands, result, error);
    }
    if (ok)
        readout_print(result, call->json, rows);
    if (ok && planning && !call->json)
        plan_print(json_object_get(result, "plan"));
    json_decref(result);
    spikes_free(&recipe.example);
    return ok;
}

const struct command command_synth = {
    .name = "synth",
    .group = GROUP_SPIKES,
    .operands = "[INPUT OUTPUT]",
    .max_operands = 2,
    .summary = "Make synthetic spike trains, or find how many repeats an experiment needs",
    .details = "With two file names, writes the input and output of a synapse that loses, adds\n"
               "and delays spikes. With none, prints a plan: what MI and TE would give for that\n"
               "synapse with 2 to 100 repeats.\n\n"
               "  gclamp synth input.txt output.txt --delay 16ms --jitter 3.7ms\n"
               "  gclamp synth --channel cortical --plot plan.png",
    .options = table,
    .shared = {{spike_options_table, offsetof(struct options, reading)}},
    .options_size = sizeof(struct options),
    .run = run,
};
