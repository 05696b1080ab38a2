#include "client/summary_table.h"

#include <math.h>

#include "client/output.h"
#include "lib/analysis/warnings.h"

static const struct column {
    const char *title, *unit, *key, *format;
    double scale;
    const char *interval, *reliable;
} columns[] = {
    {"gain", "", "gain", "%.4g", 1, NULL, NULL},
    {"spikes", "", "spikes", "%.0f", 1, NULL, NULL},
    {"rate", "Hz", "rate_hz", "%.2f", 1, NULL, NULL},
    {"MI", "bits/s", "mi_bits_per_s", "%.2f", 1, NULL, NULL},
    {"corrected MI", "bits/s (95%)", "mi_corrected_bits_per_s", "%.1f", 1, "mi_interval_bits_per_s",
     "mi_reliable"},
    {"TE", "bits/s (95%)", "te_bits_per_s", "%.1f", 1, "te_interval_bits_per_s", "te_reliable"},
    {"synaptic", "1e6 ATP/s", "atp_synaptic_per_s", "%.4g", 1e-6, NULL, NULL},
    {"bits per", "1e8 ATP", "bits_per_atp", "%.1f", 1e8, NULL, NULL},
};

/* Returns whether the value is marked as unreliable. */
static bool add_cell(struct table *table, const json_t *block, const struct column *column)
{
    double value = json_get_number(block, column->key) * column->scale;
    const json_t *interval = column->interval ? json_object_get(block, column->interval) : NULL;
    const json_t *reliable = column->reliable ? json_object_get(block, column->reliable) : NULL;
    bool doubtful = json_is_false(reliable) && !isnan(value);
    if (isnan(value) || json_array_size(interval) != 2)
        table_number(table, doubtful ? "? %.1f" : column->format, value);
    else
        table_cell(table, "%s%.1f (%.1f to %.1f)", doubtful ? "? " : "", value,
                   json_number_value(json_array_get(interval, 0)),
                   json_number_value(json_array_get(interval, 1)));
    return doubtful;
}

static void print_blocks(const json_t *summary)
{
    const json_t *blocks = json_object_get(summary, "blocks");
    struct table table = {.columns = COUNT_OF(columns) + 1};
    table_cell(&table, "block");
    for (size_t c = 0; c < COUNT_OF(columns); c++)
        table_cell(&table, "%s", columns[c].title);
    table_cell(&table, " ");
    for (size_t c = 0; c < COUNT_OF(columns); c++)
        table_cell(&table, "%s", columns[c].unit);
    bool any_doubtful = false;
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *block = json_array_get(blocks, i);
        table_cell(&table, "%lld%s%s", (long long)json_get_integer(block, "block"),
                   json_text_is(block, "kind", "stimulation") ? " stim" : "",
                   json_get_flag(block, "valid") ? "" : " invalid");
        for (size_t c = 0; c < COUNT_OF(columns); c++)
            any_doubtful |= add_cell(&table, block, &columns[c]);
    }
    table_print(&table);
    if (any_doubtful)
        output_line("? The data cannot support this value; see the warnings.");
}

static void print_findings(const json_t *summary)
{
    const json_t *optimum = json_object_get(summary, "optimum");
    const json_t *interval = json_object_get(optimum, "interval");
    const char *measure = json_get_text(json_object_get(summary, "analysis"), "measure");
    double gain = json_get_number(optimum, "gain");
    if (isnan(gain))
        output_line("\nNo optimum: %s.",
                    json_get_text(json_object_get(optimum, "reasons"), "gain"));
    else if (json_array_size(interval) != 2)
        output_line("\nMost bits per ATP (by %s) at gain %.3g.", measure, gain);
    else
        output_line("\nMost bits per ATP (by %s) at gain %.3g (95%%: %.3g to %.3g).", measure, gain,
                    json_number_value(json_array_get(interval, 0)),
                    json_number_value(json_array_get(interval, 1)));

    const json_t *prescale = json_object_get(summary, "prescale");
    const json_t *search = json_object_get(summary, "search");
    if (json_get_flag(prescale, "done"))
        output_line("The background was pre-scaled by %.3g, which gave %.2f Hz.",
                    json_get_number(prescale, "scale"), json_get_number(prescale, "rate_hz"));
    if (json_get_flag(search, "done"))
        output_line("The search ended because %s.", json_get_text(search, "reason"));
    const json_t *timing = json_object_get(summary, "timing");
    const json_t *lateness = json_object_get(timing, "lateness_us");
    if (!isnan(json_get_number(lateness, "p50")))
        output_line("Ticks were late by %.2f µs (median), %.1f µs (p99) and %.0f µs (most); %lld "
                    "of %lld were missed.",
                    json_get_number(lateness, "p50"), json_get_number(lateness, "p99"),
                    json_get_number(lateness, "max"), (long long)json_get_integer(timing, "missed"),
                    (long long)json_get_integer(timing, "ticks"));
    output_line("%.6g s of cell time, seed %lld.", json_get_number(summary, "cell_time_s"),
                (long long)json_get_integer(summary, "seed"));
    if (!json_get_flag(summary, "completed"))
        output_line("The run is incomplete: %s.", json_get_text(summary, "reason"));
}

static void print_block_warnings(const json_t *blocks)
{
    json_t *remarks = warnings_of_blocks(blocks), *numbers;
    const char *sentence;
    json_object_foreach (remarks, sentence, numbers) {
        struct buffer which = {0};
        warnings_name_blocks(&which, numbers, json_array_size(blocks));
        output_note("warning: %s: %s", which.data, sentence);
        buffer_free(&which);
    }
    json_decref(remarks);
}

void summary_table_show(const json_t *summary, bool as_json)
{
    if (as_json) {
        output_json(summary);
    } else {
        print_blocks(summary);
        print_findings(summary);
    }
    output_warnings(summary);
    print_block_warnings(json_object_get(summary, "blocks"));
}
