/* Draws a panel's data. Private to lib/plot. */
#pragma once

#include "lib/plot/canvas.h"
#include "lib/plot/panel.h"
#include "lib/plot/scale.h"

/* Widens the scales to hold the mark. False if it has no data to show. */
bool mark_measure(const struct mark *mark, struct scale *x, struct scale *y);
void mark_draw(cairo_t *cairo, const struct mark *mark, const struct scale *x,
               const struct scale *y);
/* Its sample in a legend, centred on (x, y). */
void mark_draw_key(cairo_t *cairo, const struct mark *mark, double x, double y);
