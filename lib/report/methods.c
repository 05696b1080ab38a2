#include "lib/report/methods.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "lib/report/html.h"

static void write_clamp(struct buffer *html, const struct run_view *run)
{
    const json_t *start = run->start;
    const char *device = json_get_text(start, "device");
    struct buffer text = {0};
    buffer_printf(&text, "Conductances were applied by dynamic clamp with gclamp %s at %g kHz, ",
                  json_get_text(start, "gclamp_version"),
                  1e6 / json_get_number(start, "period_ns"));
    if (strncmp(device, "model:", strlen("model:")) == 0)
        buffer_printf(&text, "to a simulated cell (%s). ", device);
    else if (strncmp(device, "replay:", strlen("replay:")) == 0)
        buffer_printf(&text, "against a replayed recording that they could not affect (%s). ",
                      device);
    else
        buffer_printf(&text, "through %s. ", device);
    double junction_mv =
        json_get_number(json_object_get(start, "amplifier"), "junction_potential_mv");
    if (fabs(junction_mv) > 0)
        buffer_printf(&text, "Potentials are corrected for a junction potential of %g mV. ",
                      junction_mv);
    buffer_printf(&text, "Each block consisted of %g repeats of %g s",
                  json_get_number(start, "repeats"), json_get_number(start, "trial_ns") / 1e9);
    if (json_get_integer(start, "habituation_ns") > 0)
        buffer_printf(&text, ", after %g s of habituation that were discarded",
                      json_get_number(start, "habituation_ns") / 1e9);
    buffer_printf(&text,
                  ". A spike was an upward crossing of %g mV. The random seed was %" PRId64 ".",
                  json_get_number(start, "spike_threshold_mv"), json_get_integer(start, "seed"));
    if (json_array_size(json_object_get(run->summary, "changes")) > 0)
        buffer_puts(&text, " Settings were changed during the run, as listed above.");
    html_element(html, "p", "%s", text.data);
    buffer_free(&text);
}

static void write_analysis(struct buffer *html, const json_t *analysis, bool searched)
{
    html_element(
        html, "p",
        "Spike trains were binned at %g ms. Mutual information (MI) was estimated by the "
        "direct method (Strong et al. 1998) with words of %g bins; the corrected value "
        "allows for the amount of data. Transfer entropy (TE; Schreiber 2000) used %g bins "
        "of the output's past and %g of the input's, at a delay of %g bins, less the mean "
        "of %g surrogates (%s). ATP use is the Na⁺ entry through the synaptic conductances, "
        "at three ions to an ATP (Harris et al. 2015); total ATP adds the cost of spikes. "
        "Efficiency is the chosen measure (%s) over synaptic ATP. Its optimum is %s.",
        json_get_number(analysis, "bin_ms"), json_get_number(analysis, "word"),
        json_get_number(analysis, "k"), json_get_number(analysis, "l"),
        json_get_number(analysis, "delay"), json_get_number(analysis, "surrogates"),
        json_get_text(analysis, "shuffle"), quantity_measure_name(analysis),
        searched
            ? "the top of a Gaussian-process regression on log gain, which also chose the gains"
            : "that of a least-squares fit of A·g/g₀ below g₀ and A·exp(−(g − g₀)/K) above");
}

static void write_parameters(struct buffer *html, json_t *parameters)
{
    buffer_puts(html, "<h2>Parameters</h2>\n<p class=note>Every setting in force, defaults "
                      "included.</p>\n<div class=columns>");
    const char *section, *key;
    json_t *keys, *value;
    json_object_foreach (parameters, section, keys) {
        if (json_object_size(keys) == 0)
            continue;
        buffer_puts(html, "<section>");
        html_element(html, "h3", "%s", section);
        buffer_puts(html, "<table class=facts>");
        json_object_foreach (keys, key, value)
            html_fact(html, key, json_get_text(keys, key));
        buffer_puts(html, "</table></section>\n");
    }
    buffer_puts(html, "</div>\n");
}

static void write_source(struct buffer *html, const char *what, const json_t *source)
{
    buffer_puts(html, "<details>");
    html_element(html, "summary", "The %s file, %s", what, json_get_text(source, "name"));
    html_element(html, "pre", "%s", json_get_text(source, "text"));
    const json_t *overrides = json_object_get(source, "set");
    for (size_t i = 0; i < json_array_size(overrides); i++)
        if (json_is_string(json_array_get(overrides, i)))
            html_element(html, "pre", "--set %s", json_string_value(json_array_get(overrides, i)));
    buffer_puts(html, "</details>\n");
}

void methods_write_run(struct buffer *html, const struct run_view *run)
{
    if (!run->start)
        return;
    buffer_puts(html, "<h2>Methods</h2>\n");
    write_clamp(html, run);
    write_analysis(html, json_object_get(run->summary, "analysis"),
                   json_object_get(run->summary, "search"));
    write_parameters(html, json_object_get(run->start, "parameters"));
    buffer_puts(html, "<h2>Files as given</h2>\n");
    write_source(html, "protocol", json_object_get(run->start, "protocol"));
    write_source(html, "rig", json_object_get(run->start, "rig"));
}

void methods_write_pool(struct buffer *html, const json_t *pool)
{
    buffer_puts(html, "<h2>Methods</h2>\n");
    write_analysis(html, json_object_get(pool, "analysis"), false);
    html_element(html, "p",
                 "Only valid blocks were used, and a cell's blocks at one gain were averaged. Each "
                 "cell's information and efficiency were divided by its own at gain 1, then "
                 "averaged over cells. The settings above are the first cell's; each cell's own "
                 "report lists all its parameters.");
}
