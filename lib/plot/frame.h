/* A panel laid out on the page: title, legend, axes and data. Private to lib/plot. */
#pragma once

#include "lib/plot/canvas.h"
#include "lib/plot/panel.h"
#include "lib/plot/scale.h"

struct frame {
    const struct panel *panel;
    struct box cell;
    struct box plot; /* may be narrowed before drawing, to line up with other panels */
    struct scale x, y, colours;
    struct axis colour_axis;
    bool empty;
};

void frame_lay_out(cairo_t *cairo, struct frame *frame, const struct panel *panel, struct box cell);
void frame_draw(cairo_t *cairo, struct frame *frame);
