/*
 * Figures, as PNG or SVG. Describe a grid of panels, add marks to them, then save:
 *
 *     struct figure *figure = figure_new(2, 1, "A title");
 *     struct panel *panel = figure_panel(figure, &(struct panel_setup){
 *         .title = "Delays", .x.label = "Delay (ms)", .y.label = "TE (bits/s)"});
 *     panel_line(panel, &(struct series){.x = x, .y = y, .count = n}, (struct pen){.label = "TE"});
 *     bool ok = figure_save(figure, "delays.png", error);
 *     figure_free(figure);
 *
 * Data and text are copied. Values that are not finite, or not positive on a log axis, are left
 * out. Text is drawn as outlines, so it can hold anything. Any thread, one to a figure.
 */
#pragma once

#include <stddef.h>

#include "lib/base/buffer.h"
#include "lib/base/error.h"

/* Okabe and Ito's colours, which colour-blind readers can tell apart. */
enum ink {
    INK_BLUE,
    INK_RED,
    INK_GREEN,
    INK_ORANGE,
    INK_PURPLE,
    INK_SKY,
    INK_BLACK,
    INK_GREY,
    INK_PALE,
};

struct pen {
    enum ink ink;
    const char *label; /* for the legend; NULL for none */
    bool dashed, thin; /* lines */
    bool hollow;       /* points */
};

struct axis {
    const char *label; /* with its unit: "Rate (Hz)" */
    double min, max;   /* from the data if they are equal */
    bool log;
    bool from_zero;
    bool whole;               /* ticks at whole numbers only */
    bool reversed;            /* for rasters: the first row on top */
    bool bare;                /* no numbers: the panel below has them */
    const char *const *names; /* in place of the numbers 0, 1, ...; ends with NULL */
};

struct panel_setup {
    int column, row;   /* from 0, at the top left */
    int columns, rows; /* how many cells it covers; 0 means 1 */
    const char *title;
    struct axis x, y;
};

struct series {
    const double *x; /* or NULL, for x0 + i * dx; a dx of 0 means 1 */
    const double *y;
    const double *low, *high; /* error bars, or the edges of a band; or NULL */
    size_t count;
    double x0, dx;
};

struct heat_map {
    const double *values; /* row by row, the first at y_min */
    size_t columns, rows;
    double x_min, x_max, y_min, y_max; /* the outer edges */
    const char *label;                 /* of the colour scale */
};

enum figure_format { FIGURE_PNG, FIGURE_SVG };

struct figure;
struct panel;

/* A cell of the grid starts as 420 by 300 points; a PNG has 1.5 pixels a point. `title` or NULL. */
struct figure *figure_new(int columns, int rows, const char *title);
void figure_set_cell(struct figure *figure, double width, double height);
/* The figure owns the panel. */
struct panel *figure_panel(struct figure *figure, const struct panel_setup *setup);
void figure_free(struct figure *figure);

/* Appends the image. */
bool figure_render(const struct figure *figure, enum figure_format format, struct buffer *image,
                   struct error *error) MUST_CHECK;
/* Whether the path ends in .png or .svg: ask before a long computation. */
bool figure_check_path(const char *path, struct error *error) MUST_CHECK;
bool figure_save(const struct figure *figure, const char *path, struct error *error) MUST_CHECK;

/* Breaks at a missing value. Where points crowd, it keeps the extremes, so no spike is lost. */
void panel_line(struct panel *panel, const struct series *series, struct pen pen);
void panel_points(struct panel *panel, const struct series *series, struct pen pen);
/* Shades from `low` to `high`; `y` is not used. */
void panel_band(struct panel *panel, const struct series *series, struct pen pen);
/* Bars centred on x, `width` wide in the units of x. */
void panel_bars(struct panel *panel, const struct series *series, double width, struct pen pen);
/* One row of a raster: a stroke at each x, centred on y = row. */
void panel_raster(struct panel *panel, const double *x, size_t count, double row, struct pen pen);
/* At most one to a panel. */
void panel_heat_map(struct panel *panel, const struct heat_map *map);
/* Reference lines across the panel. */
void panel_horizontal(struct panel *panel, double y, struct pen pen);
void panel_vertical(struct panel *panel, double x, struct pen pen);
/* What the panel says if it has nothing to show. */
void panel_note(struct panel *panel, const char *text);
