#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdio.h>

#include "client/dynamics/show.h"
#include "lib/base/clock.h"
#include "lib/plot/figure.h"

enum { COLUMNS = 4, ROWS = 3, HISTOGRAM_BINS = 24, CORRELOGRAM_SHOWN = 200 };

static const struct pen group_pens[SPIKE_GROUPS] = {
    [SPIKES_ALL] = {.ink = INK_BLACK, .label = "All", .thin = true},
    [SPIKES_RELAYED] = {.ink = INK_RED, .label = "Relayed"},
    [SPIKES_NOT_RELAYED] = {.ink = INK_BLUE, .label = "Not relayed"},
};
static const struct pen guide = {.ink = INK_GREY, .thin = true, .dashed = true};
static const char *const signal_labels[SIGNALS] = {"Local storage (bits)", "Local transfer (bits)",
                                                   "Chance of a source spike",
                                                   "Chance of a target spike"};
static const char NO_STORAGE[] = "No significant storage in the source";

static size_t histogram_bin(double value, double low, double high)
{
    return (size_t)((value - low) / (high - low) * HISTOGRAM_BINS);
}

/* Counts on a logarithmic scale, with the same edges for every group. */
static void add_histogram(struct panel *panel, const struct relayed *relayed, int group)
{
    size_t spikes = relayed->groups[SPIKES_ALL].spikes;
    double low[LOCAL_SIGNALS], high[LOCAL_SIGNALS], counts[HISTOGRAM_BINS][HISTOGRAM_BINS] = {0};
    for (int signal = 0; signal < LOCAL_SIGNALS; signal++) {
        gsl_stats_minmax(&low[signal], &high[signal], relayed->bits[signal], 1, spikes);
        low[signal] = fmin(low[signal], 0) - 0.25;
        high[signal] = fmax(high[signal], 0) + 0.25;
    }
    for (size_t i = 0; i < spikes; i++)
        if (group == SPIKES_ALL || (group == SPIKES_RELAYED) == (relayed->is_relayed[i] > 0))
            counts[histogram_bin(relayed->bits[SIGNAL_TRANSFER][i], low[1], high[1])]
                  [histogram_bin(relayed->bits[SIGNAL_STORAGE][i], low[0], high[0])]++;
    for (size_t row = 0; row < HISTOGRAM_BINS; row++)
        for (size_t column = 0; column < HISTOGRAM_BINS; column++)
            counts[row][column] = log10(counts[row][column]);
    panel_heat_map(panel, &(struct heat_map){.values = (double *)counts,
                                             .columns = HISTOGRAM_BINS,
                                             .rows = HISTOGRAM_BINS,
                                             .x_min = low[0],
                                             .x_max = high[0],
                                             .y_min = low[1],
                                             .y_max = high[1],
                                             .label = "log10 of spikes"});
    panel_horizontal(panel, 0, guide);
    panel_vertical(panel, 0, guide);
}

/* Figure 2 */
static void draw_histograms(struct figure *figure, const struct pair *pair)
{
    for (int group = 0; group < SPIKE_GROUPS; group++) {
        size_t spikes = pair->relayed.groups[group].spikes;
        char title[96];
        int used = snprintf(title, sizeof title, "%s: %zu spikes", group_pens[group].label, spikes);
        if (group == SPIKES_ALL && isfinite(pair->correlation.r))
            snprintf(title + used, sizeof title - (size_t)used, "; over all bins r = %.3f",
                     pair->correlation.r);
        struct panel *panel =
            figure_panel(figure, &(struct panel_setup){.column = group,
                                                       .title = title,
                                                       .x.label = signal_labels[SIGNAL_STORAGE],
                                                       .y.label = signal_labels[SIGNAL_TRANSFER]});
        panel_note(panel, spikes ? NO_STORAGE : "No such spike");
        if (spikes && pair->storage.bits)
            add_histogram(panel, &pair->relayed, group);
    }
}

/* Figure 7 */
static void draw_parts(struct figure *figure, const struct pair *pair)
{
    static const char *const names[] = {"Unique to the source", "Synergistic", NULL};
    const struct decomposition *parts = &pair->transfer.parts;
    double bin_s = ns_to_s(pair->bin_ns);
    double rates[] = {parts->unique[0] / bin_s, parts->synergy / bin_s};
    struct panel *panel = figure_panel(
        figure, &(struct panel_setup){.column = 3,
                                      .title = "Parts of the transfer",
                                      .x.names = names,
                                      .y = {.label = "Plug-in (bits/s)", .from_zero = true}});
    panel_bars(panel, &(struct series){.y = rates, .count = 2}, 0.6, (struct pen){.ink = INK_GREY});
}

/* Figure 4 */
static void draw_triggered(struct figure *figure, const struct pair *pair)
{
    static const char *const titles[SIGNALS] = {
        "Storage around a source spike", "Transfer around a source spike",
        "Source around a source spike", "Target around a source spike"};
    double bin_ms = ns_to_ms(pair->bin_ns);
    for (int signal = 0; signal < SIGNALS; signal++) {
        bool delayed = signal == SIGNAL_TRANSFER || signal == SIGNAL_TARGET;
        int first = (delayed ? pair->transfer_embedding.strongest : 0) - TRIGGERED_REACH;
        struct panel *panel =
            figure_panel(figure, &(struct panel_setup){.column = signal,
                                                       .row = 1,
                                                       .title = titles[signal],
                                                       .x.label = "Time from the spike (ms)",
                                                       .y.label = signal_labels[signal]});
        panel_note(panel, NO_STORAGE);
        for (int group = SPIKE_GROUPS - 1; group >= 0; group--)
            panel_line(panel,
                       &(struct series){.y = pair->relayed.groups[group].triggered[signal],
                                        .count = TRIGGERED_BINS,
                                        .x0 = first * bin_ms,
                                        .dx = bin_ms},
                       group_pens[group]);
    }
}

/* Figure 5 */
static void draw_intervals(struct figure *figure, const struct pair *pair)
{
    static const char *const titles[] = {"Source intervals", "Storage by preceding interval",
                                         "Transfer by preceding interval"};
    double bin_ms = ns_to_ms(pair->bin_ns);
    for (int column = 0; column <= LOCAL_SIGNALS; column++) {
        struct panel *panel =
            figure_panel(figure, &(struct panel_setup){.column = column,
                                                       .row = 2,
                                                       .title = titles[column],
                                                       .x.label = "Preceding interval (ms)",
                                                       .y.label = column ? signal_labels[column - 1]
                                                                         : "Spikes"});
        panel_note(panel, pair->storage.bits ? "No interval is so short" : NO_STORAGE);
        for (int group = SPIKE_GROUPS - 1; group >= 0; group--) {
            const struct spike_averages *means = &pair->relayed.groups[group];
            const double *y = column ? means->by_interval[column - 1] : means->interval_spikes;
            panel_line(
                panel,
                &(struct series){.y = y, .count = LONGEST_INTERVAL, .x0 = bin_ms, .dx = bin_ms},
                group_pens[group]);
        }
    }
}

static void draw_correlogram(struct figure *figure, const struct correlogram *correlogram)
{
    char title[96] = "Cross-correlogram";
    if (correlogram->outcome == CORRELOGRAM_PEAK)
        snprintf(title, sizeof title, "Efficacy %.1f%%, contribution %.1f%%",
                 100 * correlogram->efficacy, 100 * correlogram->contribution);
    struct panel *panel = figure_panel(
        figure, &(struct panel_setup){.column = 3,
                                      .row = 2,
                                      .title = title,
                                      .x.label = "Target spike after source spike (ms)",
                                      .y = {.label = "Pairs in 0.1 ms", .from_zero = true}});
    panel_note(panel, "Too many spikes");
    if (correlogram->outcome == CORRELOGRAM_TOO_DENSE)
        return;
    size_t reach = CORRELOGRAM_SHOWN;
    if (fabs(correlogram->peak_ms) >
        correlogram_lag_ms(CORRELOGRAM_REACH + 0.75 * CORRELOGRAM_SHOWN))
        reach = CORRELOGRAM_REACH / 2;
    double lags_ms[CORRELOGRAM_REACH], counts[CORRELOGRAM_REACH];
    for (size_t i = 0; i < 2 * reach; i++) {
        size_t bin = CORRELOGRAM_REACH - reach + i;
        lags_ms[i] = correlogram_lag_ms((double)bin + 0.5);
        counts[i] = correlogram->counts[bin];
    }
    panel_line(panel, &(struct series){.x = lags_ms, .y = counts, .count = 2 * reach},
               (struct pen){.ink = INK_BLACK, .thin = true, .label = "Cross-correlogram"});
    panel_horizontal(panel, correlogram->baseline,
                     (struct pen){.ink = INK_GREY, .dashed = true, .label = "Baseline"});
}

bool show_figure(const struct pair *pair, const char *statement, const char *path,
                 struct error *error)
{
    struct figure *figure;
    if (pair_shows_transfer(pair)) {
        figure = figure_new(COLUMNS, ROWS, statement);
        draw_histograms(figure, pair);
        draw_parts(figure, pair);
        draw_triggered(figure, pair);
        draw_intervals(figure, pair);
        draw_correlogram(figure, &pair->correlogram);
    } else {
        figure = figure_new(1, 1, "Local information dynamics");
        panel_note(figure_panel(figure, &(struct panel_setup){0}), statement);
    }
    bool ok = figure_save(figure, path, error);
    figure_free(figure);
    return ok;
}
