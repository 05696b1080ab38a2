/* A panel as it is stored. Private to lib/plot. */
#pragma once

#include "lib/plot/figure.h"

enum mark_kind {
    MARK_LINE,
    MARK_POINTS,
    MARK_BAND,
    MARK_BARS,
    MARK_RASTER,
    MARK_HORIZONTAL,
    MARK_VERTICAL,
};

/* A coordinate that a kind does not use is NaN. */
struct datum {
    double x, y, low, high;
};

struct mark {
    enum mark_kind kind;
    struct pen pen;
    struct datum *data;
    size_t count;
    double width; /* of a bar */
};

struct panel {
    struct panel_setup setup;
    struct mark *marks;
    size_t mark_count, mark_capacity;
    struct heat_map map; /* no values if there is none */
    const char *note;
    void **copies; /* all that the members above point to */
    size_t copy_count, copy_capacity;
};

struct panel *panel_new(const struct panel_setup *setup);
void panel_free(struct panel *panel);
