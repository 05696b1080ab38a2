#include "lib/plot/heat.h"

#include <math.h>

enum { STOPS = 5, KEY_STEPS = 64 };

static const double viridis[STOPS][3] = {
    {68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}};

struct axis heat_axis(const struct heat_map *map)
{
    struct axis axis = {.label = map->label, .min = INFINITY, .max = -INFINITY};
    for (size_t i = 0; i < map->columns * map->rows; i++) {
        if (isfinite(map->values[i])) {
            axis.min = fmin(axis.min, map->values[i]);
            axis.max = fmax(axis.max, map->values[i]);
        }
    }
    if (!(axis.min < axis.max)) {
        double middle = isfinite(axis.min) ? axis.min : 0;
        axis.min = middle - 1;
        axis.max = middle + 1;
    }
    return axis;
}

static void fill_cell(cairo_t *cairo, double share, struct box cell)
{
    double along = fmin(fmax(share, 0), 1) * (STOPS - 1);
    int stop = MIN_OF((int)along, STOPS - 2);
    double rgb[3];
    for (int c = 0; c < 3; c++)
        rgb[c] =
            (viridis[stop][c] + (along - stop) * (viridis[stop + 1][c] - viridis[stop][c])) / 255;
    cairo_set_source_rgb(cairo, rgb[0], rgb[1], rgb[2]);
    if (!isfinite(share))
        canvas_ink(cairo, INK_PALE, 1);
    /* The outline hides the seams between cells. */
    cairo_set_line_width(cairo, 0.7);
    cairo_rectangle(cairo, cell.left, cell.top, cell.right - cell.left, cell.bottom - cell.top);
    cairo_fill_preserve(cairo);
    cairo_stroke(cairo);
}

void heat_draw(cairo_t *cairo, const struct heat_map *map, const struct scale *colours,
               const struct scale *x, const struct scale *y)
{
    double dx = (map->x_max - map->x_min) / (double)map->columns;
    double dy = (map->y_max - map->y_min) / (double)map->rows;
    for (size_t row = 0; row < map->rows; row++) {
        for (size_t column = 0; column < map->columns; column++) {
            double left = map->x_min + (double)column * dx, bottom = map->y_min + (double)row * dy;
            double value = map->values[row * map->columns + column];
            struct box cell = {scale_place(x, left), scale_place(y, bottom + dy),
                               scale_place(x, left + dx), scale_place(y, bottom)};
            if (!isnan(cell.left + cell.top + cell.right + cell.bottom))
                fill_cell(cairo, (value - colours->min) / (colours->max - colours->min), cell);
        }
    }
}

void heat_draw_key(cairo_t *cairo, struct box box)
{
    double step = (box.bottom - box.top) / KEY_STEPS;
    for (int i = 0; i < KEY_STEPS; i++)
        fill_cell(
            cairo, (i + 0.5) / KEY_STEPS,
            (struct box){box.left, box.bottom - (i + 1) * step, box.right, box.bottom - i * step});
}
