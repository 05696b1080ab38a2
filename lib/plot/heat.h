/* Draws heat maps. Private to lib/plot. */
#pragma once

#include "lib/plot/canvas.h"
#include "lib/plot/scale.h"

/* The range of the colours. */
struct axis heat_axis(const struct heat_map *map);
void heat_draw(cairo_t *cairo, const struct heat_map *map, const struct scale *colours,
               const struct scale *x, const struct scale *y);
/* The colour bar, from its least value at the bottom. */
void heat_draw_key(cairo_t *cairo, struct box box);
