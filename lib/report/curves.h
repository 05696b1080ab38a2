/* Information, rate, energy and efficiency against gain: Harris et al. 2015, figure 5, A to F. */
#pragma once

#include "lib/plot/figure.h"
#include "lib/report/sheet.h"

/* Each covers CURVES_ROWS rows of a sheet. */
void curves_draw_run(struct figure *sheet, int first_row, const json_t *summary);
void curves_draw_pool(struct figure *sheet, const json_t *pool);
