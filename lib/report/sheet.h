/* What the parts of a report share. */
#pragma once

#include "lib/report/report.h"

/* Every figure lies on one grid, so that report.png can stack them. */
enum {
    SHEET_COLUMNS = 6,
    SHEET_CELL_WIDTH = 190,
    SHEET_CELL_HEIGHT = 46,
    ACTIVITY_ROWS = 10,
    CURVES_ROWS = 12,
    HEALTH_ROWS = 5,
};

struct run_view {
    const json_t *summary, *events;
    const json_t *start;                  /* the first run_start, or NULL */
    const struct report_excerpt *excerpt; /* or NULL */
};
