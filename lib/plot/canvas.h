/* Colour, strokes and text on a cairo context. Private to lib/plot. */
#pragma once

#include <cairo.h>

#include "lib/plot/figure.h"

struct box {
    double left, top, right, bottom;
};

struct lettering {
    double size;
    double align; /* which point of the text is given: 0 its start, 0.5 its middle, 1 its end */
    double room;  /* longer text is shrunk, then cut short; 0 for no limit */
    bool bold, upright;
    bool faint;
};

/* Valid UTF-8 with no control characters, as cairo needs. Free the result. */
char *canvas_printable(const char *text);

void canvas_ink(cairo_t *cairo, enum ink ink, double opacity);
void canvas_pen(cairo_t *cairo, const struct pen *pen);
/* Adds to the path, unless a coordinate is NaN. */
void canvas_segment(cairo_t *cairo, double x0, double y0, double x1, double y1);

double canvas_text_width(cairo_t *cairo, const char *text, struct lettering lettering);
/* (x, y) lies at half the height of the letters. NULL draws nothing. */
void canvas_text(cairo_t *cairo, const char *text, double x, double y, struct lettering lettering);
/* Wrapped, and centred in the box. */
void canvas_paragraph(cairo_t *cairo, const char *text, struct box box, struct lettering lettering);
