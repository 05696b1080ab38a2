#include "lib/report/page.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/report/html.h"
#include "lib/report/methods.h"
#include "lib/report/remarks.h"

static const struct quantity optimal_gain = {"gain", "interval", "Optimal gain", "", 1};

char *page_title(const struct run_view *run)
{
    const char *cell = json_get_text(json_object_get(run->start, "session"), "cell_id");
    const char *protocol = json_get_text(json_object_get(run->start, "protocol"), "name");
    return mem_printf("%s%s%s on %s, %.10s", cell, *cell ? ": " : "", basename(protocol),
                      basename(json_get_text(run->summary, "device")),
                      json_get_text(run->summary, "started"));
}

static void write_session(struct buffer *html, const struct run_view *run)
{
    json_t *session = json_object_get(run->start, "session"), *value;
    const char *key;
    buffer_puts(html, "<table class=facts>");
    html_fact(html, "started", json_get_text(run->summary, "started"));
    json_object_foreach (session, key, value)
        html_fact(html, key, json_get_text(session, key));
    buffer_puts(html, "</table>\n");
}

static void write_alerts(struct buffer *html, const json_t *summary)
{
    const json_t *faults = json_object_get(summary, "faults");
    const char *reason = json_get_text(summary, "reason");
    bool by_fault =
        json_text_is(json_array_get(faults, json_array_size(faults) - 1), "message", reason);
    if (!json_get_flag(summary, "completed"))
        html_element(html, "p class=alert", "The run was not completed%s%s", by_fault ? "." : ": ",
                     by_fault ? "" : reason);
    for (size_t i = 0; i < json_array_size(faults); i++) {
        const json_t *fault = json_array_get(faults, i);
        html_element(html, "p class=alert", "Fault at %.1f s (%s): %s",
                     json_get_number(fault, "time_s"), json_get_text(fault, "cause"),
                     json_get_text(fault, "message"));
    }
}

static void write_optimum_cards(struct buffer *html, const json_t *optimum)
{
    struct reading gain = quantity_read(&optimal_gain, optimum);
    char detail[128] = "of the fitted curve";
    if (isfinite(gain.low))
        snprintf(detail, sizeof detail, "fitted; 95%% interval %s", numeral_of_interval(gain).text);
    html_card(html, optimal_gain.name, numeral_of(gain.value).text,
              isfinite(gain.value) ? detail
                                   : json_get_text(json_object_get(optimum, "reasons"), "gain"));
    html_card(html, "Best measured gain",
              numeral_of(json_get_number(optimum, "best_measured_gain")).text,
              "the most bits per ATP");
}

static void write_run_cards(struct buffer *html, const json_t *summary)
{
    const json_t *optimum = json_object_get(summary, "optimum");
    const json_t *blocks = json_object_get(summary, "blocks");
    buffer_puts(html, "<div class=cards>");
    write_optimum_cards(html, optimum);
    html_card(html, "Efficiency at the optimum",
              numeral_of(quantity_read(&quantity_efficiency, optimum).value).text,
              quantity_efficiency.unit);
    size_t valid = 0;
    for (size_t i = 0; i < json_array_size(blocks); i++)
        valid += json_get_flag(json_array_get(blocks, i), "valid");
    char count[64], time[128];
    snprintf(count, sizeof count, "%zu of %zu", valid, json_array_size(blocks));
    snprintf(time, sizeof time, "in %s min of cell time",
             numeral_of(json_get_number(summary, "cell_time_s") / 60).text);
    html_card(html, "Valid blocks", count, time);
    buffer_puts(html, "</div>\n");
}

static void write_blocks(struct buffer *html, const json_t *summary)
{
    static const struct quantity *const columns[] = {
        &quantity_rate,      &quantity_mi,          &quantity_mi_corrected,
        &quantity_te,        &quantity_information, &quantity_atp,
        &quantity_atp_total, &quantity_efficiency,  NULL};
    buffer_puts(html, "<h2>Blocks</h2>\n<div class=wide><table><tr><th>Block<th>Gain<th>Spikes");
    for (size_t c = 0; columns[c]; c++)
        html_quantity_heading(html, columns[c]);
    const json_t *blocks = json_object_get(summary, "blocks");
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *block = json_array_get(blocks, i);
        bool valid = json_get_flag(block, "valid");
        double gain = json_get_number(block, "gain");
        buffer_printf(html, "\n<tr%s><td>%" PRId64 "%s", valid ? "" : " class=invalid",
                      json_get_integer(block, "block"), valid ? "" : "<small>not valid</small>");
        html_element(html, "td", isfinite(gain) ? "%.4g" : "stimulation", gain);
        html_element(html, "td", "%" PRId64, json_get_integer(block, "spikes"));
        for (size_t c = 0; columns[c]; c++)
            html_quantity_cell(html, columns[c], block);
    }
    buffer_puts(html, "</table></div>\n");
    html_element(html, "p class=note",
                 "In the order in which they ran, with 95%% intervals. Information is the chosen "
                 "measure (%s). The data cannot support a value marked ?; see the warnings.",
                 quantity_measure_name(json_object_get(summary, "analysis")));
    remarks_write_reasons(html, summary, columns);
}

static void write_dynamics(struct buffer *html, const json_t *summary)
{
    const json_t *blocks = json_object_get(summary, "blocks");
    for (size_t i = 0, shown = 0; i < json_array_size(blocks); i++) {
        const json_t *block = json_array_get(blocks, i),
                     *dynamics = json_object_get(block, "dynamics");
        if (dynamics && !shown++)
            buffer_puts(html, "<h2>Local information dynamics</h2>\n");
        if (dynamics)
            html_element(html, "p", "Block %" PRId64 ", %s: %s", json_get_integer(block, "block"),
                         numeral_of_gain(block).text, json_get_text(dynamics, "statement"));
    }
}

static void write_health(struct buffer *html, const json_t *summary, struct page_figure figure)
{
    buffer_puts(html, "<h2>Cell health</h2>\n");
    const json_t *checks = json_object_get(summary, "health");
    for (size_t i = 0; i < json_array_size(checks); i++) {
        const json_t *check = json_array_get(checks, i);
        if (*json_get_text(check, "drift"))
            html_element(html, "p", "At %.0f s: %s", json_get_number(check, "time_s"),
                         json_get_text(check, "drift"));
    }
    if (figure.svg)
        html_figure(html, figure.svg, figure.file, "The cell's response to each test pulse.");
    else
        html_element(html, "p", "No test pulses were given.");
}

static void write_changes(struct buffer *html, const json_t *summary)
{
    static const struct quantity settings[] = {
        {"gain", NULL, "gain", "", 1},
        {"holding_pa", NULL, "holding current", " pA", 1},
        {"spike_threshold_mv", NULL, "spike threshold", " mV", 1},
    };
    const json_t *changes = json_object_get(summary, "changes");
    double scale = json_get_number(json_object_get(summary, "prescale"), "scale");
    if (json_array_size(changes) == 0 && !isfinite(scale))
        return;
    buffer_puts(html, "<h2>Changes during the run</h2>\n<ul>");
    if (isfinite(scale))
        html_element(html, "li", "Before the blocks, the conductances were scaled by %.4g.", scale);
    for (size_t i = 0; i < json_array_size(changes); i++) {
        const json_t *change = json_array_get(changes, i);
        for (const struct quantity *s = settings; s < settings + COUNT_OF(settings); s++)
            if (isfinite(json_get_number(change, s->key)))
                html_element(html, "li", "At %.1f s the %s was set to %g%s.",
                             json_get_number(change, "time_s"), s->name,
                             json_get_number(change, s->key), s->unit);
    }
    buffer_puts(html, "</ul>\n");
}

static void write_latency(struct buffer *html, const char *name, const json_t *latency)
{
    static const char *const keys[] = {"p50", "p99", "p999", "max"};
    buffer_printf(html, "<tr><th>%s (µs)", name);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        html_element(html, "td", "%s", numeral_of(json_get_number(latency, keys[i])).text);
}

static void write_timing(struct buffer *html, const json_t *summary)
{
    const json_t *timing = json_object_get(summary, "timing");
    buffer_puts(html, "<h2>Timing</h2>\n");
    if (json_get_flag(summary, "fast")) {
        html_element(html, "p", "%" PRId64 " ticks on a virtual clock (--fast), so none was timed.",
                     json_get_integer(timing, "ticks"));
        return;
    }
    html_element(html, "p", "%" PRId64 " ticks, of which %" PRId64 " were missed.",
                 json_get_integer(timing, "ticks"), json_get_integer(timing, "missed"));
    buffer_puts(html, "<div class=wide><table><tr><th><th>Median<th>99%<th>99.9%<th>Worst");
    write_latency(html, "Lateness", json_object_get(timing, "lateness_us"));
    write_latency(html, "From read to write", json_object_get(timing, "read_to_write_us"));
    buffer_puts(html, "</table></div>\n");
}

void page_write_run(struct buffer *html, const struct run_view *run, struct page_figure curves,
                    struct page_figure activity, struct page_figure health)
{
    char *title = page_title(run);
    html_open(html, title);
    free(title);
    write_session(html, run);
    write_alerts(html, run->summary);
    write_run_cards(html, run->summary);
    html_figure(
        html, curves.svg, curves.file,
        "Information, firing rate and energy use against gain, laid out as in Harris et al. 2015, "
        "figure 5. A point is a block, and bars are 95% intervals; those of direct MI reach down "
        "to that of the corrected MI. A block of real stimulation is drawn at gain 1.");
    remarks_write_warnings(html, run->summary);
    write_blocks(html, run->summary);
    write_dynamics(html, run->summary);
    buffer_puts(html, "<h2>Activity</h2>\n");
    html_figure(
        html, activity.svg, activity.file,
        "Left: membrane potential, injected current and summed conductance. Right: input "
        "and output spikes at the start of each repeat, grey in blocks that are not valid.");
    write_health(html, run->summary, health);
    write_changes(html, run->summary);
    write_timing(html, run->summary);
    methods_write_run(html, run);
    html_close(html);
}

static void write_gains(struct buffer *html, const json_t *gains)
{
    static const struct quantity *const columns[] = {
        &quantity_rate,       &quantity_information,         &quantity_atp,
        &quantity_efficiency, &quantity_relative_efficiency, &quantity_relative_total_efficiency};
    buffer_puts(html, "<h2>Gains</h2>\n<div class=wide><table><tr><th>Gain<th>Cells");
    for (size_t c = 0; c < COUNT_OF(columns); c++)
        html_quantity_heading(html, columns[c]);
    for (size_t i = 0; i < json_array_size(gains); i++) {
        const json_t *row = json_array_get(gains, i);
        buffer_printf(html, "\n<tr><td>%.4g<td>%" PRId64, json_get_number(row, "gain"),
                      json_get_integer(row, "cells"));
        for (size_t c = 0; c < COUNT_OF(columns); c++)
            html_quantity_cell(html, columns[c], row);
    }
    buffer_puts(html, "</table></div>\n<p class=note>Mean ± SEM over cells.</p>\n");
}

static void write_cells(struct buffer *html, const json_t *cells)
{
    static const struct quantity at_gain_1 = {"bits_per_atp_at_gain_1", NULL,
                                              "Efficiency at gain 1", "bits per 10⁸ ATP", 1e8};
    buffer_puts(html, "<h2>Cells</h2>\n<div class=wide><table><tr><th>Folder<th>Completed");
    html_quantity_heading(html, &optimal_gain);
    html_quantity_heading(html, &at_gain_1);
    for (size_t i = 0; i < json_array_size(cells); i++) {
        const json_t *cell = json_array_get(cells, i);
        buffer_puts(html, "\n<tr>");
        html_element(html, "td", "%s", json_get_text(cell, "folder"));
        html_element(html, "td", json_get_flag(cell, "completed") ? "yes" : "no");
        html_quantity_cell(html, &optimal_gain, json_object_get(cell, "optimum"));
        html_quantity_cell(html, &at_gain_1, cell);
    }
    buffer_puts(html, "</table></div>\n");
}

void page_write_pool(struct buffer *html, const json_t *pool, const char *title,
                     struct page_figure curves)
{
    const json_t *optimum = json_object_get(pool, "optimum");
    const json_t *own = json_object_get(optimum, "cell_gain");
    html_open(html, title);
    buffer_puts(html, "<div class=cards>");
    write_optimum_cards(html, optimum);
    char detail[128];
    snprintf(detail, sizeof detail, "SEM %s, from %" PRId64 " cells",
             numeral_of(json_get_number(own, "sem")).text, json_get_integer(own, "cells"));
    html_card(html, "Mean of the cells' own optima", numeral_of(json_get_number(own, "mean")).text,
              detail);
    buffer_puts(html, "</div>\n");
    html_figure(html, curves.svg, curves.file,
                "Information, firing rate and energy use against gain, as in Harris et al. 2015, "
                "figure 5. Points are the mean ± SEM over cells, and each grey line is a cell.");
    remarks_write_warnings(html, pool);
    write_gains(html, json_object_get(pool, "gains"));
    write_cells(html, json_object_get(pool, "cells"));
    methods_write_pool(html, pool);
    html_close(html);
}
