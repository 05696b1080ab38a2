#include "client/plan.h"

#include <math.h>

#include "client/output.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

static const struct series_keys {
    const char *label, *value, *interval, *flag, *share;
    enum ink ink;
} measures[] = {
    {"plain MI", "mi_bits_per_s", NULL, NULL, NULL, INK_GREY},
    {"corrected MI", "mi_corrected_bits_per_s", "mi_interval_bits_per_s", "mi_reliable",
     "mi_reliable_share", INK_BLUE},
    {"TE", "te_bits_per_s", "te_interval_bits_per_s", "te_reliable", "te_reliable_share", INK_RED},
};

static double interval_end(const json_t *object, const char *key, size_t end)
{
    const json_t *number = key ? json_array_get(json_object_get(object, key), end) : NULL;
    return json_is_number(number) ? json_number_value(number) : NAN;
}

static void put_means(json_t *row, const json_t *blocks, const struct series_keys *keys)
{
    static const char reason[] = "there is too little data";
    double count = (double)json_array_size(blocks), value = 0, ends[2] = {0, 0}, reliable = 0;
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *block = json_array_get(blocks, i);
        value += json_get_number(block, keys->value);
        for (size_t end = 0; end < 2; end++)
            ends[end] += interval_end(block, keys->interval, end) / count;
        reliable += keys->flag && json_get_flag(block, keys->flag);
    }
    json_put_estimate(row, keys->value, value / count, reason);
    if (!keys->interval)
        return;
    if (isnan(ends[0]))
        json_put_estimate(row, keys->interval, NAN, reason);
    else
        json_object_set_new(row, keys->interval, json_finite_array(ends, 2));
    json_put_number(row, keys->share, reliable / count);
}

json_t *plan_summarise(const json_t *blocks, int64_t repeats, int64_t trial_ns)
{
    json_t *row = json_object();
    json_put_integer(row, "repeats", repeats);
    json_put_number(row, "duration_s", ns_to_s(repeats * trial_ns));
    for (size_t m = 0; m < COUNT_OF(measures); m++)
        put_means(row, blocks, &measures[m]);
    return row;
}

static void add_cells(struct table *table, const json_t *row, const struct series_keys *keys)
{
    table_number(table, "%.2f", json_get_number(row, keys->value));
    if (!keys->interval)
        return;
    double low = interval_end(row, keys->interval, 0);
    if (isnan(low))
        table_cell(table, "-");
    else
        table_cell(table, "%.2f to %.2f", low, interval_end(row, keys->interval, 1));
    table_number(table, "%.0f%%", 100 * json_get_number(row, keys->share));
}

void plan_print(const json_t *rows)
{
    static const char *const heads[] = {"repeats",  "time (s)", "plain MI", "corrected MI", "95%",
                                        "reliable", "TE",       "95%",      "reliable"};
    struct table table = {.columns = COUNT_OF(heads)};
    output_line("\nMeans over the simulated experiments, in bits/s");
    for (size_t i = 0; i < COUNT_OF(heads); i++)
        table_cell(&table, "%s", heads[i]);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        table_number(&table, "%.0f", json_get_number(row, "repeats"));
        table_number(&table, "%g", json_get_number(row, "duration_s"));
        for (size_t m = 0; m < COUNT_OF(measures); m++)
            add_cells(&table, row, &measures[m]);
    }
    table_print(&table);
}

static void draw_measure(struct panel *panel, const json_t *rows, const struct series_keys *keys)
{
    size_t count = json_array_size(rows);
    double *x = mem_alloc(4 * count, sizeof *x), *y = x + count, *low = y + count,
           *high = low + count;
    for (size_t i = 0; i < count; i++) {
        const json_t *row = json_array_get(rows, i);
        x[i] = json_get_number(row, "repeats");
        y[i] = json_get_number(row, keys->value);
        low[i] = interval_end(row, keys->interval, 0);
        high[i] = interval_end(row, keys->interval, 1);
    }
    struct series series = {.x = x, .y = y, .count = count};
    if (keys->interval)
        panel_band(panel, &(struct series){.x = x, .low = low, .high = high, .count = count},
                   (struct pen){.ink = keys->ink});
    panel_line(panel, &series, (struct pen){.ink = keys->ink});
    panel_points(panel, &series, (struct pen){.ink = keys->ink, .label = keys->label});
    free(x);
}

struct figure *plan_draw(const json_t *rows, double exact_bits_per_s)
{
    struct figure *figure = figure_new(1, 1, "What an experiment would give, with 95% intervals");
    figure_set_cell(figure, 640, 420);
    struct panel *panel = figure_panel(
        figure, &(struct panel_setup){.x = {.label = "Repeats", .log = true},
                                      .y = {.label = "Information (bits/s)", .from_zero = true}});
    for (size_t m = 0; m < COUNT_OF(measures); m++)
        draw_measure(panel, rows, &measures[m]);
    if (isfinite(exact_bits_per_s))
        panel_horizontal(panel, exact_bits_per_s,
                         (struct pen){.ink = INK_BLACK, .dashed = true, .label = "exact"});
    return figure;
}
