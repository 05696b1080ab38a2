#include "client/summary_table.h"

#include <math.h>

#include "client/output.h"
#include "lib/analysis/warnings.h"
#include "lib/report/quantity.h"

static const struct quantity *const columns[] = {
    &quantity_rate,        &quantity_mi,  &quantity_mi_corrected, &quantity_te,
    &quantity_information, &quantity_atp, &quantity_efficiency};

/* The chosen measure needs a column of its own only if it is neither MI nor TE. */
static bool is_shown(const struct quantity *quantity, const json_t *summary)
{
    const json_t *analysis = json_object_get(summary, "analysis");
    return quantity != &quantity_information ||
           !(json_text_is(analysis, "measure", "mi") || json_text_is(analysis, "measure", "te"));
}

/* Returns whether a value is marked as doubtful. */
static bool add_row(struct table *table, const json_t *summary, const json_t *block)
{
    bool any_doubtful = false;
    table_cell(table, "%lld%s%s", (long long)json_get_integer(block, "block"),
               json_text_is(block, "kind", "stimulation") ? " stim" : "",
               json_get_flag(block, "valid") ? "" : " invalid");
    table_number(table, "%.4g", json_get_number(block, "gain"));
    table_number(table, "%.0f", json_get_number(block, "spikes"));
    for (size_t c = 0; c < COUNT_OF(columns); c++) {
        if (!is_shown(columns[c], summary))
            continue;
        struct reading reading = quantity_read(columns[c], block);
        bool doubtful = quantity_is_doubtful(columns[c], block);
        int decimals =
            reading.high - reading.low < 5 || (reading.low < 0 && reading.low > -1) ? 1 : 0;
        if (isnan(reading.value + reading.low))
            table_cell(table, "%s%s", doubtful ? "? " : "", numeral_of(reading.value).text);
        else
            table_cell(table, "%s%.1f (%.*f, %.*f)", doubtful ? "? " : "", reading.value, decimals,
                       reading.low, decimals, reading.high);
        any_doubtful |= doubtful;
    }
    return any_doubtful;
}

static void print_blocks(const json_t *summary)
{
    static const char *const leading[] = {"block", "gain", "spikes"};
    const json_t *blocks = json_object_get(summary, "blocks");
    struct table table = {0};
    for (int line = 0; line < 2; line++) {
        for (size_t c = 0; c < COUNT_OF(leading); c++)
            table_cell(&table, "%s", line ? "" : leading[c]);
        for (size_t c = 0; c < COUNT_OF(columns); c++)
            if (is_shown(columns[c], summary))
                table_cell(&table, "%s", line ? columns[c]->unit : columns[c]->name);
    }
    table.columns = table.count / 2;
    bool any_doubtful = false;
    for (size_t i = 0; i < json_array_size(blocks); i++)
        any_doubtful |= add_row(&table, summary, json_array_get(blocks, i));
    table_print(&table);
    output_line("In brackets, 95%% intervals.%s",
                any_doubtful ? " The data cannot support a value marked ?; see the warnings." : "");
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *dynamics = json_object_get(json_array_get(blocks, i), "dynamics");
        if (dynamics)
            output_line("Block %lld: %s",
                        (long long)json_get_integer(json_array_get(blocks, i), "block"),
                        json_get_text(dynamics, "statement"));
    }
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
