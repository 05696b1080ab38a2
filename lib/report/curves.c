#include "lib/report/curves.h"

#include <math.h>
#include <stdio.h>

#include "lib/base/mem.h"
#include "lib/report/quantity.h"

enum { PANEL_COUNT = 6, FIT_POINTS = 160 };
enum { INFORMATION, RATE, INFORMATION_BY_RATE, ENERGY, EFFICIENCY, TOTAL_EFFICIENCY };

static const struct {
    const char *title;
    const struct quantity *run, *pool;
} layout[PANEL_COUNT] = {
    {"A  Information", &quantity_information, &quantity_relative_information},
    {"B  Firing rate", &quantity_rate, &quantity_rate},
    {"C  Information against rate", &quantity_information, &quantity_information},
    {"D  Energy use", &quantity_atp, &quantity_atp},
    {"E  Bits per ATP spent on synapses", &quantity_efficiency, &quantity_relative_efficiency},
    {"F  Bits per ATP, spikes included", &quantity_total_efficiency,
     &quantity_relative_total_efficiency},
};

enum selection { VALID, NOT_VALID, STIMULATION };

static enum selection classify(const json_t *row)
{
    if (json_is_false(json_object_get(row, "valid")))
        return NOT_VALID;
    return json_text_is(row, "kind", "stimulation") ? STIMULATION : VALID;
}

struct point {
    double gain, x;
    struct reading y;
};

/* Points in order of gain. */
struct points {
    struct series series;
    double *gain, *x, *y, *low, *high;
};

static int by_gain(const void *a, const void *b)
{
    double first = ((const struct point *)a)->gain, second = ((const struct point *)b)->gain;
    return (first > second) - (first < second);
}

static struct points collect(const json_t *rows, enum selection selection, int index,
                             const struct quantity *quantity)
{
    size_t count = 0;
    struct point *found = mem_alloc(json_array_size(rows), sizeof *found);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        double gain = selection == STIMULATION ? 1 : json_get_number(row, "gain");
        double x = index == INFORMATION_BY_RATE ? quantity_read(&quantity_rate, row).value : gain;
        struct reading y = quantity_read(quantity, row);
        if (classify(row) == selection && isfinite(gain + x + y.value))
            found[count++] = (struct point){gain, x, y};
    }
    qsort(found, count, sizeof *found, by_gain);
    double *all = mem_alloc(5 * count, sizeof *all);
    struct points points = {.gain = all,
                            .x = all + count,
                            .y = all + 2 * count,
                            .low = all + 3 * count,
                            .high = all + 4 * count};
    for (size_t i = 0; i < count; i++) {
        points.gain[i] = found[i].gain;
        points.x[i] = found[i].x;
        points.y[i] = found[i].y.value;
        points.low[i] = found[i].y.low;
        points.high[i] = found[i].y.high;
    }
    points.series = (struct series){
        .x = points.x, .y = points.y, .low = points.low, .high = points.high, .count = count};
    free(found);
    return points;
}

/* Leaves one point for each gain. */
static void average_repeats(struct points *points)
{
    size_t kept = 0;
    for (size_t first = 0, end = 0; first < points->series.count; first = end, kept++) {
        double x = 0, y = 0;
        for (; end < points->series.count && points->gain[end] == points->gain[first]; end++) {
            x += points->x[end];
            y += points->y[end];
        }
        points->x[kept] = x / (double)(end - first);
        points->y[kept] = y / (double)(end - first);
    }
    points->series.count = kept;
}

enum { DOTS = 1, JOINED = 2 };

struct plot {
    struct panel *panel;
    int index;
    double least_gain, most_gain;
    bool log;
};

static void draw(const struct plot *plot, const json_t *rows, enum selection selection,
                 const struct quantity *quantity, unsigned style, struct pen pen)
{
    struct points points = collect(rows, selection, plot->index, quantity);
    /* The intervals of a block that was cut short would dwarf the rest. */
    if (selection == NOT_VALID)
        points.series.low = points.series.high = NULL;
    if (points.series.count > 0 && style & DOTS) {
        panel_points(plot->panel, &points.series, pen);
        pen.label = NULL;
    }
    if (points.series.count > 0 && style & JOINED) {
        average_repeats(&points);
        pen.thin = true;
        panel_line(plot->panel, &points.series, pen);
    }
    free(points.gain);
}

static struct plot open_plot(struct figure *sheet, int first_row, int index, const json_t *rows,
                             const struct quantity *quantity)
{
    struct plot plot = {.index = index, .least_gain = INFINITY, .most_gain = 0};
    const char *note = json_array_size(rows) ? "Not estimated" : "No block was recorded";
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        plot.least_gain = fmin(plot.least_gain, json_get_number(row, "gain"));
        plot.most_gain = fmax(plot.most_gain, json_get_number(row, "gain"));
        const char *reason = json_get_text(json_object_get(row, "reasons"), quantity->key);
        note = *reason ? reason : note;
    }
    plot.log = plot.least_gain > 0 && plot.most_gain >= 10 * plot.least_gain;
    struct axis gain = {.label =
                            plot.log ? "Gain (× conductance, log scale)" : "Gain (× conductance)",
                        .log = plot.log,
                        .from_zero = true};
    struct axis rate = {.label = "Firing rate (Hz)", .from_zero = true};
    char label[96];
    const char *name = index == TOTAL_EFFICIENCY ? quantity_efficiency.name : quantity->name;
    snprintf(label, sizeof label, "%s (%s)", index == ENERGY ? "ATP" : name, quantity->unit);
    plot.panel =
        figure_panel(sheet, &(struct panel_setup){.column = index % 3 * 2,
                                                  .columns = 2,
                                                  .row = first_row + index / 3 * (CURVES_ROWS / 2),
                                                  .rows = CURVES_ROWS / 2,
                                                  .title = layout[index].title,
                                                  .x = index == INFORMATION_BY_RATE ? rate : gain,
                                                  .y = {.label = label, .from_zero = true}});
    panel_note(plot.panel, note);
    return plot;
}

/* Harris et al. 2015, figure 5E: a straight rise to 1 at the optimum, then an exponential fall. */
static double fit_shape(const json_t *optimum, double gain)
{
    double best = json_get_number(optimum, "gain");
    return gain <= best ? gain / best : exp(-(gain - best) / json_get_number(optimum, "decay"));
}

static bool draw_fit(const struct plot *plot, const json_t *optimum, double peak)
{
    double best = json_get_number(optimum, "gain");
    if (!isfinite(best + peak))
        return false;
    double x[FIT_POINTS], y[FIT_POINTS];
    for (int i = 0; i < FIT_POINTS; i++) {
        double share = i / (FIT_POINTS - 1.0);
        x[i] = plot->log ? plot->least_gain * pow(plot->most_gain / plot->least_gain, share)
                         : plot->most_gain * share;
        if (i > 0 && x[i - 1] < best && x[i] > best)
            x[i] = best;
        y[i] = peak * fit_shape(optimum, x[i]);
    }
    /* A search gives its curve point by point. */
    const json_t *gains = json_object_get(json_object_get(optimum, "curve"), "gain");
    const json_t *values = json_object_get(json_object_get(optimum, "curve"), "bits_per_atp");
    size_t count = gains ? MIN_OF(json_array_size(gains), FIT_POINTS) : FIT_POINTS;
    for (size_t i = 0; gains && i < count; i++) {
        x[i] = json_number_value(json_array_get(gains, i));
        y[i] = json_number_value(json_array_get(values, i)) * quantity_efficiency.scale;
    }
    char label[96];
    snprintf(label, sizeof label, "Fit, optimum %s", numeral_of(best).text);
    panel_line(plot->panel, &(struct series){.x = x, .y = y, .count = count},
               (struct pen){.ink = INK_RED, .label = label});
    panel_vertical(plot->panel, best, (struct pen){.ink = INK_RED, .thin = true, .dashed = true});
    return true;
}

static void draw_companion(const struct plot *plot, const json_t *blocks,
                           const struct quantity *quantity, enum ink ink)
{
    draw(plot, blocks, VALID, quantity, DOTS | JOINED,
         (struct pen){.ink = ink, .label = quantity->name, .thin = true});
}

static void draw_run_panel(const struct plot *plot, const json_t *summary)
{
    const json_t *blocks = json_object_get(summary, "blocks");
    const json_t *analysis = json_object_get(summary, "analysis");
    const json_t *optimum = json_object_get(summary, "optimum");
    const struct quantity *quantity = layout[plot->index].run;
    struct pen pen = {.ink = INK_BLUE};
    unsigned style = DOTS | JOINED;
    if (plot->index == INFORMATION) {
        draw_companion(plot, blocks, &quantity_mi_corrected, INK_SKY);
        draw_companion(plot, blocks,
                       json_text_is(analysis, "measure", "mi") ? &quantity_te : &quantity_mi,
                       INK_ORANGE);
    }
    if (plot->index == ENERGY) {
        draw_companion(plot, blocks, &quantity_atp_total, INK_ORANGE);
        pen.label = quantity->name;
    } else if (plot->index != RATE) {
        pen.label = quantity_measure_name(analysis);
    }
    if (plot->index == EFFICIENCY &&
        draw_fit(plot, optimum, quantity_read(quantity, optimum).value))
        style = DOTS;
    draw(plot, blocks, VALID, quantity, style, pen);
    draw(plot, blocks, NOT_VALID, quantity, DOTS,
         (struct pen){.ink = INK_GREY, .label = "Not valid", .hollow = true});
    draw(plot, blocks, STIMULATION, quantity, DOTS,
         (struct pen){.ink = INK_GREEN, .label = "Stimulation"});
}

void curves_draw_run(struct figure *sheet, int first_row, const json_t *summary)
{
    for (int i = 0; i < PANEL_COUNT; i++) {
        struct plot plot =
            open_plot(sheet, first_row, i, json_object_get(summary, "blocks"), layout[i].run);
        draw_run_panel(&plot, summary);
    }
}

void curves_draw_pool(struct figure *sheet, const json_t *pool)
{
    const json_t *cells = json_object_get(pool, "cells"), *gains = json_object_get(pool, "gains");
    const json_t *optimum = json_object_get(pool, "optimum");
    for (int i = 0; i < PANEL_COUNT; i++) {
        const struct quantity *quantity = layout[i].pool;
        struct plot plot = open_plot(sheet, 0, i, gains, quantity);
        for (size_t cell = 0; cell < json_array_size(cells); cell++)
            draw(&plot, json_object_get(json_array_get(cells, cell), "gains"), VALID, quantity,
                 JOINED, (struct pen){.ink = INK_PALE, .label = cell == 0 ? "Each cell" : NULL});
        bool fitted =
            i == EFFICIENCY && draw_fit(&plot, optimum, json_get_number(optimum, "efficiency"));
        draw(&plot, gains, VALID, quantity, fitted ? DOTS : DOTS | JOINED,
             (struct pen){.ink = INK_BLUE, .label = "Mean ± SEM"});
    }
}
