#include "lib/plot/mark.h"

#include <math.h>

/* Points closer than this, in x, are drawn as their extremes. */
static const double finest = 0.5;

bool mark_measure(const struct mark *mark, struct scale *x, struct scale *y)
{
    bool shows = false;
    for (const struct datum *d = mark->data; d < mark->data + mark->count; d++) {
        bool placed =
            scale_can_show(x, d->x) && (scale_can_show(y, d->y) || scale_can_show(y, d->high));
        if (!placed && mark->kind != MARK_HORIZONTAL && mark->kind != MARK_VERTICAL)
            continue;
        shows |= placed;
        scale_include(x, d->x - mark->width / 2);
        scale_include(x, d->x + mark->width / 2);
        scale_include(y, d->y);
        scale_include(y, d->low);
        scale_include(y, d->high);
    }
    return shows;
}

/* The points of a line that fall in one narrow column. */
struct column {
    double x, last, least, most;
    size_t count;
};

static void close_column(cairo_t *cairo, struct column *column)
{
    if (column->count > 2) {
        bool ends_high = column->most - column->last < column->last - column->least;
        cairo_line_to(cairo, column->x, ends_high ? column->least : column->most);
        cairo_line_to(cairo, column->x, ends_high ? column->most : column->least);
    }
    if (column->count > 1)
        cairo_line_to(cairo, column->x, column->last);
    column->count = 0;
}

static void draw_line(cairo_t *cairo, const struct mark *mark, const struct scale *x,
                      const struct scale *y)
{
    struct column column = {0};
    for (const struct datum *d = mark->data; d < mark->data + mark->count; d++) {
        double across = scale_place(x, d->x), up = scale_place(y, d->y);
        if (isnan(across + up)) {
            close_column(cairo, &column);
            cairo_new_sub_path(cairo);
        } else if (column.count > 0 && fabs(across - column.x) < finest) {
            column = (struct column){column.x, up, MIN_OF(column.least, up),
                                     MAX_OF(column.most, up), column.count + 1};
        } else {
            close_column(cairo, &column);
            cairo_line_to(cairo, across, up);
            column = (struct column){across, up, up, up, 1};
        }
    }
    close_column(cairo, &column);
    cairo_stroke(cairo);
}

static void draw_dot(cairo_t *cairo, const struct pen *pen, double x, double y)
{
    if (isnan(x + y))
        return;
    cairo_new_sub_path(cairo);
    cairo_arc(cairo, x, y, pen->thin ? 1.8 : 3.1, 0, 2 * M_PI);
    if (pen->hollow)
        cairo_set_source_rgb(cairo, 1, 1, 1);
    cairo_fill_preserve(cairo);
    canvas_ink(cairo, pen->ink, 1);
    cairo_stroke(cairo);
}

/* On a log axis, what reaches zero runs off the bottom. */
static double place_low(const struct scale *y, double value)
{
    return y->axis->log && value <= 0 ? y->start + 10 : scale_place(y, value);
}

static void draw_error_bars(cairo_t *cairo, const struct mark *mark, const struct scale *x,
                            const struct scale *y)
{
    cairo_set_line_width(cairo, 1.1);
    for (const struct datum *d = mark->data; d < mark->data + mark->count; d++) {
        double across = scale_place(x, d->x);
        double low = place_low(y, d->low), high = scale_place(y, d->high);
        canvas_segment(cairo, across, low, across, high);
        canvas_segment(cairo, across - 2.5, low, across + 2.5, low);
        canvas_segment(cairo, across - 2.5, high, across + 2.5, high);
    }
    cairo_stroke(cairo);
}

static void draw_points(cairo_t *cairo, const struct mark *mark, const struct scale *x,
                        const struct scale *y)
{
    draw_error_bars(cairo, mark, x, y);
    for (const struct datum *d = mark->data; d < mark->data + mark->count; d++)
        draw_dot(cairo, &mark->pen, scale_place(x, d->x), scale_place(y, d->y));
}

static void draw_band(cairo_t *cairo, const struct mark *mark, const struct scale *x,
                      const struct scale *y)
{
    const struct datum *d = mark->data;
    for (size_t first = 0, end = 0; first < mark->count; first = ++end) {
        for (; end < mark->count; end++) {
            double across = scale_place(x, d[end].x), high = scale_place(y, d[end].high);
            if (isnan(across + high + place_low(y, d[end].low)))
                break;
            cairo_line_to(cairo, across, high);
        }
        for (size_t i = end; i-- > first;)
            cairo_line_to(cairo, scale_place(x, d[i].x), place_low(y, d[i].low));
        cairo_new_sub_path(cairo);
    }
    canvas_ink(cairo, mark->pen.ink, 0.2);
    cairo_fill(cairo);
}

static void draw_bars(cairo_t *cairo, const struct mark *mark, const struct scale *x,
                      const struct scale *y)
{
    double base = place_low(y, 0);
    for (const struct datum *d = mark->data; d < mark->data + mark->count; d++) {
        double left = scale_place(x, d->x - mark->width / 2), top = scale_place(y, d->y);
        double right = scale_place(x, d->x + mark->width / 2);
        if (!isnan(left + right + top))
            cairo_rectangle(cairo, left, top, right - left, base - top);
    }
    cairo_fill(cairo);
    canvas_ink(cairo, INK_BLACK, 1);
    draw_error_bars(cairo, mark, x, y);
}

static void draw_raster(cairo_t *cairo, const struct mark *mark, const struct scale *x,
                        const struct scale *y)
{
    double drawn = NAN;
    for (const struct datum *d = mark->data; d < mark->data + mark->count; d++) {
        double across = scale_place(x, d->x);
        if (d->x < x->min || d->x > x->max || fabs(across - drawn) < finest)
            continue;
        canvas_segment(cairo, across, scale_place(y, d->low), across, scale_place(y, d->high));
        drawn = across;
    }
    cairo_set_line_width(cairo, 1);
    cairo_stroke(cairo);
}

static void draw_horizontal(cairo_t *cairo, const struct mark *mark, const struct scale *x,
                            const struct scale *y)
{
    double up = scale_place(y, mark->data->y);
    canvas_segment(cairo, x->start, up, x->end, up);
    cairo_stroke(cairo);
}

static void draw_vertical(cairo_t *cairo, const struct mark *mark, const struct scale *x,
                          const struct scale *y)
{
    double across = scale_place(x, mark->data->x);
    canvas_segment(cairo, across, y->start, across, y->end);
    cairo_stroke(cairo);
}

void mark_draw(cairo_t *cairo, const struct mark *mark, const struct scale *x,
               const struct scale *y)
{
    static void (*const draw[])(cairo_t *, const struct mark *, const struct scale *,
                                const struct scale *) = {
        [MARK_LINE] = draw_line,         [MARK_POINTS] = draw_points,
        [MARK_BAND] = draw_band,         [MARK_BARS] = draw_bars,
        [MARK_RASTER] = draw_raster,     [MARK_HORIZONTAL] = draw_horizontal,
        [MARK_VERTICAL] = draw_vertical,
    };
    /* Dots on an axis stay whole. */
    double spill = mark->kind == MARK_POINTS ? 4 : 0.5;
    cairo_save(cairo);
    cairo_rectangle(cairo, x->start - spill, y->end - spill, x->end - x->start + 2 * spill,
                    y->start - y->end + 2 * spill);
    cairo_clip(cairo);
    canvas_pen(cairo, &mark->pen);
    draw[mark->kind](cairo, mark, x, y);
    cairo_restore(cairo);
}

void mark_draw_key(cairo_t *cairo, const struct mark *mark, double x, double y)
{
    canvas_pen(cairo, &mark->pen);
    if (mark->kind == MARK_POINTS) {
        cairo_set_line_width(cairo, 1.1);
        draw_dot(cairo, &mark->pen, x, y);
    } else if (mark->kind == MARK_BAND || mark->kind == MARK_BARS) {
        canvas_ink(cairo, mark->pen.ink, mark->kind == MARK_BAND ? 0.2 : 1);
        cairo_rectangle(cairo, x - 6, y - 4, 12, 8);
        cairo_fill(cairo);
    } else if (mark->kind == MARK_RASTER || mark->kind == MARK_VERTICAL) {
        canvas_segment(cairo, x, y - 6, x, y + 6);
    } else {
        canvas_segment(cairo, x - 7, y, x + 7, y);
    }
    cairo_stroke(cairo);
}
