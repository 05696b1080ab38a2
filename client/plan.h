/* What simulated experiments gave with each number of repeats, for gclamp synth. */
#pragma once

#include "lib/base/json.h"
#include "lib/plot/figure.h"

/* One row: the means over `blocks`, each filled by measures_put. */
json_t *plan_summarise(const json_t *blocks, int64_t repeats, int64_t trial_ns);
void plan_print(const json_t *rows);
/* `exact_bits_per_s` may be NaN. */
struct figure *plan_draw(const json_t *rows, double exact_bits_per_s);
