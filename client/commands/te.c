#include "client/charts.h"
#include "client/command.h"
#include "client/readout.h"
#include "client/trials.h"
#include "lib/analysis/findings.h"
#include "lib/base/mem.h"

struct options {
    struct measure_settings settings;
    int64_t seed, window_ns;
    bool curve, reverse, extrapolate;
    char *plot;
    struct trial_options trials;
    struct spike_options reading;
};

#define SETTING(key, kind, member) FIELD(key, kind, struct options, settings.member)

static const struct field table[] = {
    {SETTING("bin", DURATION, bin_ns), .fallback = "3 ms", .min = "0.01 ms", .max = "10 s",
     .help = "width of a bin"},
    {SETTING("k", INTEGER, k), .letter = 'k', .fallback = "10", .min = "0", .max = "62",
     .help = "bins of the target's past"},
    {SETTING("l", INTEGER, l), .letter = 'l', .fallback = "10", .min = "1", .max = "63",
     .help = "bins of the source's past; k + l is at most 63"},
    {SETTING("delay", INTEGER, delay), .fallback = "0", .min = "0", .max = "100000",
     .help = "bins from the newest source bin to the target bin"},
    {SETTING("surrogates", INTEGER, surrogates), .fallback = "30", .min = "0", .max = "10000",
     .help = "shuffled copies, whose mean is subtracted"},
    {SETTING("shuffle", CHOICE, shuffle), .choices = shuffle_names, .fallback = "source-bins",
     .help = "how surrogates are made"},
    {FIELD("curve", FLAG, struct options, curve), .help = "add the delay curve, its peak and sum"},
    {SETTING("longest-delay", DURATION, longest_delay_ns), .fallback = "90 ms", .min = "0 ms",
     .max = "1000 s", .help = "of the curve"},
    {FIELD("reverse", FLAG, struct options, reverse), .help = "add TE from TARGET to SOURCE"},
    {FIELD("extrapolate", FLAG, struct options, extrapolate),
     .help = "add the extrapolation in word length"},
    {FIELD("window", DURATION, struct options, window_ns), .fallback = RELAY_WINDOW, .min = "0 ms",
     .max = "10 s", .help = "within which an output spike counts as relayed"},
    {FIELD("seed", INTEGER, struct options, seed), .fallback = "1", .min = "0",
     .help = "of the surrogates"},
    {FIELD("plot", TEXT, struct options, plot), .placeholder = "FILE",
     .help = "draw the trains, the curve, the extrapolation and the relay probability, as .png or "
             ".svg; implies --curve and --extrapolate"},
    {0},
};

static const struct readout_row rows[] = {
    {"samples", "samples", "%.0f", NULL, NULL},
    {"raw (bits/s)", "raw_bits_per_s", "%.2f", NULL, NULL},
    {"surrogates (bits/s)", "surrogate_bits_per_s", "%.2f", NULL, NULL},
    {"TE (bits/s)", "bits_per_s", "%.2f", "interval_bits_per_s", "reliable"},
    {"p", "p_value", "%.3g", NULL, NULL},
    {"extrapolated in word length (bits/s)", "word_extrapolated_bits_per_s", "%.2f", NULL, NULL},
    {"peak over delays (bits/s)", "peak_bits_per_s", "%.2f", "peak_interval_bits_per_s",
     "peak_reliable"},
    {"delay of the peak (ms)", "peak_delay_ms", "%g", NULL, NULL},
    {"sum over delays (bits/s)", "sum_bits_per_s", "%.2f", "sum_interval_bits_per_s",
     "sum_reliable"},
    {"reverse TE (bits/s)", "reverse_bits_per_s", "%.2f", "reverse_interval_bits_per_s",
     "reverse_reliable"},
    {"reverse p", "reverse_p_value", "%.3g", NULL, NULL},
    {0},
};

static const struct readout_row relay_rows[] = {
    {"share of inputs relayed", "relayed_share", "%.3f", NULL, NULL},
    {"share of outputs spontaneous", "spontaneous_share", "%.3f", NULL, NULL},
    {0},
};

struct analysis {
    const struct options *options;
    struct spikes source_spikes, target_spikes;
    struct bins source, target;
    int64_t end_ns;
    struct transfer_setup setup;
    struct transfer_result found;
    struct trend by_length;
    struct relay relay;
    json_t *result;
};

static bool bin_trials(struct analysis *analysis, struct error *error)
{
    const struct trial_options *trials = &analysis->options->trials;
    int64_t bin_ns = analysis->options->settings.bin_ns;
    size_t repeats;
    if (!trials_count(trials, &analysis->source_spikes, bin_ns, BINS_MAX, &repeats,
                      analysis->result, error))
        return false;
    int64_t end_ns = analysis->end_ns = trials->trial_ns * (int64_t)repeats;
    analysis->source = bins_from_trials(&analysis->source_spikes, bin_ns, trials->trial_ns, end_ns);
    analysis->target = bins_from_trials(&analysis->target_spikes, bin_ns, trials->trial_ns, end_ns);
    analysis->setup.trial = (size_t)(trials->trial_ns / bin_ns);
    return true;
}

static bool bin_pair(struct analysis *analysis, struct error *error)
{
    enum { SHORTEST_TRIAL = 300 }; /* a faster cycle is a regular train, and no stimulus */
    int64_t bin_ns = analysis->options->settings.bin_ns;
    size_t count = bins_spanned(&analysis->source_spikes, &analysis->target_spikes, bin_ns);
    if (count > BINS_MAX)
        return error_input(error,
                           "the trains span %zu bins, and the limit is %d; use a wider "
                           "--bin, or check --unit",
                           count, BINS_MAX);
    analysis->end_ns = (int64_t)count * bin_ns;
    analysis->source = bins_from_spikes(&analysis->source_spikes, bin_ns, count);
    analysis->target = bins_from_spikes(&analysis->target_spikes, bin_ns, count);
    if (trials_end_early(&analysis->source_spikes, analysis->end_ns) ||
        trials_end_early(&analysis->target_spikes, analysis->end_ns))
        json_warn(analysis->result, "One train ends long before the other, and the rest of it "
                                    "counts as silence: check that both cover the same time.");
    int64_t period_ns = surrogate_period_ns(&analysis->source_spikes);
    if (period_ns / bin_ns >= SHORTEST_TRIAL) {
        analysis->setup.trial = (size_t)(period_ns / bin_ns);
        json_warn(analysis->result,
                  "The source repeats: give --trial %.9gs, so that its "
                  "surrogates repeat too.",
                  ns_to_s(period_ns));
    }
    return true;
}

static bool load(struct analysis *analysis, char **operands, struct error *error)
{
    const struct options *options = analysis->options;
    const struct measure_settings *settings = &options->settings;
    bool curve = options->curve || options->plot;
    if (settings->k + settings->l > 63)
        return error_input(error, "-k and -l together may be at most 63 bins");
    if (curve && settings->longest_delay_ns / settings->bin_ns >= TRANSFER_MAX_DELAYS)
        return error_input(error, "the curve can span at most %d bins; lower --longest-delay",
                           TRANSFER_MAX_DELAYS - 1);
    if ((curve || options->extrapolate) && !settings->surrogates)
        return error_input(error, "--curve, --extrapolate and --plot need surrogates");
    analysis->setup = findings_transfer_setup(settings, curve, 0, (uint64_t)options->seed);
    if (!trials_read_spikes(&options->trials, &options->reading, operands[0],
                            &analysis->source_spikes, error) ||
        !trials_read_spikes(&options->trials, &options->reading, operands[1],
                            &analysis->target_spikes, error) ||
        !(options->trials.trial_ns > 0 ? bin_trials(analysis, error) : bin_pair(analysis, error)))
        return false;
    return transfer_fits(&analysis->setup, analysis->source.count) ||
           error_input(error, "the trains span %zu bins, too few for -k, -l and the delays",
                       analysis->source.count);
}

static const char *missing_reason(const struct analysis *analysis)
{
    return analysis->setup.surrogates ? "the train is too short to shift"
                                      : "there are no surrogates";
}

static void put_forward(const struct analysis *analysis)
{
    const struct measure_settings *settings = &analysis->options->settings;
    const struct transfer *te = &analysis->found.at_delay;
    json_t *result = analysis->result;
    json_put_number(result, "bin_ms", ns_to_ms(settings->bin_ns));
    json_put_integer(result, "k", settings->k);
    json_put_integer(result, "l", settings->l);
    json_put_integer(result, "delay", settings->delay);
    json_put_integer(result, "surrogates", settings->surrogates);
    json_put_text(result, "shuffle", shuffle_names[settings->shuffle]);
    json_put_integer(result, "seed", analysis->options->seed);
    json_put_integer(result, "samples", (int64_t)te->samples);
    json_put_number(result, "raw_bits_per_bin", te->raw);
    json_put_number(result, "raw_bits_per_s", te->raw / ns_to_s(settings->bin_ns));
    json_put_estimate(result, "surrogate_bits_per_s",
                      te->surrogate_mean / ns_to_s(settings->bin_ns), missing_reason(analysis));
    findings_put_te(result, "", te, settings->bin_ns, missing_reason(analysis));
    findings_warn_te(result, te, "TE");
}

struct curve {
    double delay_ms[TRANSFER_MAX_DELAYS], value[TRANSFER_MAX_DELAYS];
    double low[TRANSFER_MAX_DELAYS], high[TRANSFER_MAX_DELAYS];
};

static void scale_curve(const struct analysis *analysis, struct curve *curve)
{
    int64_t bin_ns = analysis->options->settings.bin_ns;
    for (size_t i = 0; i < analysis->setup.delays; i++) {
        struct estimate point = estimate_scaled(analysis->found.curve[i], 1 / ns_to_s(bin_ns));
        curve->delay_ms[i] = ns_to_ms((int64_t)i * bin_ns);
        curve->value[i] = point.value;
        curve->low[i] = point.low;
        curve->high[i] = point.high;
    }
}

static void put_curve(const struct analysis *analysis, const struct curve *curve)
{
    size_t count = analysis->setup.delays;
    findings_put_delays(analysis->result, "", &analysis->found.summary,
                        analysis->options->settings.bin_ns, missing_reason(analysis));
    findings_warn_te(analysis->result, &analysis->found.summary.peak, "Peak TE");
    findings_warn_te(analysis->result, &analysis->found.summary.sum, "Summed TE");
    json_object_set_new(analysis->result, "curve",
                        json_pack("{so so so so}", "delay_ms",
                                  json_finite_array(curve->delay_ms, count), "bits_per_s",
                                  json_finite_array(curve->value, count), "low_bits_per_s",
                                  json_finite_array(curve->low, count), "high_bits_per_s",
                                  json_finite_array(curve->high, count)));
}

static void put_reverse(const struct analysis *analysis)
{
    struct transfer_setup setup = analysis->setup;
    struct transfer_result *found = mem_alloc(1, sizeof *found);
    setup.delays = 0;
    transfer_estimate(&analysis->target, &analysis->source, &setup, found);
    json_put_number(analysis->result, "reverse_raw_bits_per_bin", found->at_delay.raw);
    findings_put_te(analysis->result, "reverse_", &found->at_delay,
                    analysis->options->settings.bin_ns, missing_reason(analysis));
    if (!setup.embedding.delay)
        json_warn(analysis->result, "At delay 0, spikes in the same bin count in both directions: "
                                    "use --delay 1 to compare them.");
    free(found);
}

static void draw_relay(struct figure *figure, const struct relay *relay)
{
    double middles_ms[RELAY_CLASSES], shares[RELAY_CLASSES];
    for (size_t i = 0; i < RELAY_CLASSES; i++) {
        double end_ms = i + 1 < RELAY_CLASSES ? relay_edges_ms[i + 1] : 2 * relay_edges_ms[i];
        middles_ms[i] = (relay_edges_ms[i] + end_ms) / 2;
        shares[i] = (double)relay->class_relayed[i] / (double)relay->class_inputs[i];
    }
    struct panel *panel = figure_panel(
        figure, &(struct panel_setup){.column = 2,
                                      .row = 1,
                                      .title = "Relay",
                                      .x = {.label = "Preceding interval (ms)", .log = true},
                                      .y = {.label = "Share relayed", .from_zero = true}});
    struct series series = {.x = middles_ms, .y = shares, .count = RELAY_CLASSES};
    panel_line(panel, &series, (struct pen){.ink = INK_GREEN, .thin = true});
    panel_points(panel, &series, (struct pen){.ink = INK_GREEN});
}

static bool draw(const struct analysis *analysis, const struct curve *curve, struct error *error)
{
    int64_t bin_ns = analysis->options->settings.bin_ns;
    struct figure *figure = figure_new(3, 2, "Transfer entropy");
    charts_raster(figure, 3, &(struct raster){&analysis->target, analysis->target.count, 1},
                  &analysis->source, bin_ns);
    struct panel_setup setup = {.row = 1,
                                .title = "Delay curve, with 95% intervals",
                                .x = {.label = "Delay (ms)", .from_zero = true},
                                .y = {.label = "TE (bits/s)", .from_zero = true}};
    struct panel *panel = figure_panel(figure, &setup);
    struct series series = {.x = curve->delay_ms,
                            .y = curve->value,
                            .low = curve->low,
                            .high = curve->high,
                            .count = analysis->setup.delays};
    panel_band(panel, &series, (struct pen){0});
    series.low = series.high = NULL;
    panel_line(panel, &series, (struct pen){0});
    setup.column = 1;
    setup.title = "To endless words";
    setup.x.label = "1 / word length";
    charts_trend(figure_panel(figure, &setup), &analysis->by_length, 1 / ns_to_s(bin_ns),
                 (struct pen){0});
    draw_relay(figure, &analysis->relay);
    return charts_save(figure, analysis->options->plot, error);
}

static bool analyse(struct analysis *analysis, struct error *error)
{
    const struct options *options = analysis->options;
    struct curve curve;
    transfer_estimate(&analysis->source, &analysis->target, &analysis->setup, &analysis->found);
    put_forward(analysis);
    scale_curve(analysis, &curve);
    if (analysis->setup.delays)
        put_curve(analysis, &curve);
    if (options->extrapolate || options->plot) {
        double limit = transfer_extrapolate_length(&analysis->source, &analysis->target,
                                                   &analysis->setup, &analysis->by_length);
        json_put_estimate(analysis->result, "word_extrapolated_bits_per_s",
                          limit / ns_to_s(options->settings.bin_ns),
                          "it needs surrogates at two word lengths");
    }
    if (options->reverse)
        put_reverse(analysis);
    analysis->relay = relay_count(&analysis->source_spikes, &analysis->target_spikes,
                                  options->window_ns, analysis->end_ns);
    json_object_set_new(analysis->result, "relay",
                        findings_relay(&analysis->relay, options->window_ns));
    return !options->plot || draw(analysis, &curve, error);
}

static bool run(const struct invocation *call, struct error *error)
{
    struct analysis *analysis = mem_alloc(1, sizeof *analysis);
    analysis->options = call->options;
    analysis->result = json_object();
    bool ok = charts_check_path(analysis->options->plot, call->operands, 2, error) &&
              load(analysis, call->operands, error) && analyse(analysis, error);
    if (ok && call->json) {
        output_json(analysis->result);
    } else if (ok) {
        struct table lines = {.columns = READOUT_COLUMNS};
        readout_add(&lines, analysis->result, rows);
        readout_add(&lines, json_object_get(analysis->result, "relay"), relay_rows);
        table_print(&lines);
    }
    if (ok)
        output_warnings(analysis->result);
    json_decref(analysis->result);
    spikes_free(&analysis->source_spikes);
    spikes_free(&analysis->target_spikes);
    bins_free(&analysis->source);
    bins_free(&analysis->target);
    free(analysis);
    return ok;
}

const struct command command_te = {
    .name = "te",
    .group = GROUP_SPIKES,
    .operands = "SOURCE TARGET",
    .min_operands = 2,
    .max_operands = 2,
    .summary = "Transfer entropy from one spike train to another, and relay statistics",
    .details = "The result is the raw value less the mean of the surrogates. It needs no repeats;\n"
               "if the source does repeat, give --trial.\n\n"
               "  gclamp te retina.txt thalamus.txt --plot te.png\n"
               "  gclamp te pair.mat:retina pair.mat:lgn --bin 1ms -k 4 -l 4 --delay 3",
    .options = table,
    .shared = {{trial_options_table, offsetof(struct options, trials)},
               {spike_options_table, offsetof(struct options, reading)}},
    .options_size = sizeof(struct options),
    .run = run,
};
