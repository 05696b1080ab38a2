/* What the cell did: a sample trace, rasters, and its health over the run. */
#pragma once

#include "lib/plot/figure.h"
#include "lib/report/sheet.h"

/* These cover the first ACTIVITY_ROWS and HEALTH_ROWS rows of a sheet. */
void activity_draw(struct figure *sheet, const struct run_view *run);
void activity_draw_health(struct figure *sheet, const json_t *summary);
