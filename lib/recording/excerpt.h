/* The stretch of a run's trace that its report shows. */
#pragma once

#include "lib/report/report.h"

/*
 * Calls report_write on `out` with two seconds of the run in `folder`: from the valid block nearest
 * gain 1, or from any block if none is valid. `events` are those of run_load_events.
 */
bool excerpt_report(const char *folder, const char *out, const json_t *summary,
                    const json_t *events, struct error *error) MUST_CHECK;
