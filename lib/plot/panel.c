#include "lib/plot/panel.h"

#include <math.h>

#include "lib/base/mem.h"
#include "lib/plot/canvas.h"

static void *keep(struct panel *panel, void *copy)
{
    panel->copies =
        mem_reserve(panel->copies, &panel->copy_capacity, panel->copy_count + 1, sizeof copy);
    panel->copies[panel->copy_count++] = copy;
    return copy;
}

static const char *keep_text(struct panel *panel, const char *text)
{
    return text ? keep(panel, canvas_printable(text)) : NULL;
}

static void keep_axis(struct panel *panel, struct axis *axis)
{
    axis->label = keep_text(panel, axis->label);
    if (!axis->names)
        return;
    size_t count = 0;
    while (axis->names[count])
        count++;
    const char **names = keep(panel, mem_alloc(count + 1, sizeof *names));
    for (size_t i = 0; i < count; i++)
        names[i] = keep_text(panel, axis->names[i]);
    axis->names = names;
    axis->min = -0.6;
    axis->max = (double)count - 0.4;
}

struct panel *panel_new(const struct panel_setup *setup)
{
    struct panel *panel = mem_alloc(1, sizeof *panel);
    panel->setup = *setup;
    panel->setup.columns = MAX_OF(setup->columns, 1);
    panel->setup.rows = MAX_OF(setup->rows, 1);
    panel->setup.title = keep_text(panel, setup->title);
    panel->note = "Nothing to show";
    keep_axis(panel, &panel->setup.x);
    keep_axis(panel, &panel->setup.y);
    return panel;
}

void panel_free(struct panel *panel)
{
    for (size_t i = 0; i < panel->copy_count; i++)
        free(panel->copies[i]);
    free(panel->copies);
    free(panel->marks);
    free(panel);
}

static double value_at(const double *values, size_t i)
{
    return values ? values[i] : NAN;
}

static struct mark *add_mark(struct panel *panel, enum mark_kind kind, const struct series *series,
                             struct pen pen)
{
    struct datum *data = keep(panel, mem_alloc(series->count, sizeof *data));
    double dx = series->dx != 0 ? series->dx : 1;
    for (size_t i = 0; i < series->count; i++)
        data[i] = (struct datum){series->x ? series->x[i] : series->x0 + (double)i * dx,
                                 value_at(series->y, i), value_at(series->low, i),
                                 value_at(series->high, i)};
    pen.label = keep_text(panel, pen.label);
    panel->marks = mem_reserve(panel->marks, &panel->mark_capacity, panel->mark_count + 1,
                               sizeof *panel->marks);
    struct mark *mark = &panel->marks[panel->mark_count++];
    *mark = (struct mark){.kind = kind, .pen = pen, .data = data, .count = series->count};
    return mark;
}

void panel_line(struct panel *panel, const struct series *series, struct pen pen)
{
    add_mark(panel, MARK_LINE, series, pen);
}

void panel_points(struct panel *panel, const struct series *series, struct pen pen)
{
    add_mark(panel, MARK_POINTS, series, pen);
}

void panel_band(struct panel *panel, const struct series *series, struct pen pen)
{
    add_mark(panel, MARK_BAND, series, pen);
}

void panel_bars(struct panel *panel, const struct series *series, double width, struct pen pen)
{
    add_mark(panel, MARK_BARS, series, pen)->width = width;
    panel->setup.y.from_zero = true;
}

void panel_raster(struct panel *panel, const double *x, size_t count, double row, struct pen pen)
{
    struct mark *mark = add_mark(panel, MARK_RASTER, &(struct series){.x = x, .count = count}, pen);
    for (size_t i = 0; i < count; i++) {
        mark->data[i].low = row - 0.4;
        mark->data[i].high = row + 0.4;
    }
}

void panel_heat_map(struct panel *panel, const struct heat_map *map)
{
    size_t count = map->columns * map->rows;
    if (count == 0)
        return;
    panel->map = *map;
    panel->map.values = keep(panel, mem_copy(map->values, count, sizeof *map->values));
    panel->map.label = keep_text(panel, map->label);
    panel->setup.x.min = map->x_min;
    panel->setup.x.max = map->x_max;
    panel->setup.y.min = map->y_min;
    panel->setup.y.max = map->y_max;
}

void panel_horizontal(struct panel *panel, double y, struct pen pen)
{
    add_mark(panel, MARK_HORIZONTAL, &(struct series){.x0 = NAN, .y = &y, .count = 1}, pen);
}

void panel_vertical(struct panel *panel, double x, struct pen pen)
{
    add_mark(panel, MARK_VERTICAL, &(struct series){.x0 = x, .count = 1}, pen);
}

void panel_note(struct panel *panel, const char *text)
{
    panel->note = keep_text(panel, text);
}
