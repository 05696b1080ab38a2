/* From values to places along an axis, and where the ticks go. Private to lib/plot. */
#pragma once

#include "lib/plot/figure.h"

enum { SCALE_MAX_TICKS = 48 };

struct tick {
    double value;
    char label[48];   /* empty for a minor tick */
    const char *name; /* in place of the label, on an axis of names */
};

struct scale {
    const struct axis *axis;
    double min, max;   /* values */
    double start, end; /* where they lie on the page */
    struct tick ticks[SCALE_MAX_TICKS];
    size_t tick_count;
};

/* Begin, include every value, then finish with about how many labels there is room for. */
void scale_begin(struct scale *scale, const struct axis *axis);
void scale_include(struct scale *scale, double value);
void scale_finish(struct scale *scale, double labels);

bool scale_can_show(const struct scale *scale, double value);
/* NaN for a value that cannot be shown. */
double scale_place(const struct scale *scale, double value);
