/* The files that people read after a run (docs/monitor.md). Any thread. */
#pragma once

#include <stddef.h>

#include "lib/base/error.h"
#include "lib/base/json.h"

/* A second or two of one block, tick by tick. A NaN is a gap. */
struct report_excerpt {
    int64_t block;
    double start_s; /* from the end of the block's habituation */
    double period_s;
    size_t count;
    const double *v_mv, *i_pa;
    const double *g_ns; /* summed over the recorded conductances; NULL if there are none */
};

/* The names of the files that a report may have. Ends with NULL. */
extern const char *const report_files[];

/*
 * Writes or replaces those files in a folder that exists, the numbers before the pictures.
 * `summary` is as in docs/summary.md, and `events` are the run's. `excerpt` may be NULL.
 */
bool report_write(const char *folder, const json_t *summary, const json_t *events,
                  const struct report_excerpt *excerpt, struct error *error) MUST_CHECK;

/* The same for what pool_build gives, under the same names: so not into a run's own folder. */
bool report_write_pooled(const char *folder, const json_t *pool, struct error *error) MUST_CHECK;
