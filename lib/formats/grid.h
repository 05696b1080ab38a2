/* A table of numbers in text, as people and spreadsheets save it. Messages name the line. */
#pragma once

#include "lib/base/error.h"
#include "lib/formats/cells.h"
#include "lib/formats/heading.h"

struct grid {
    double *values; /* row by row; NaN for an empty cell. Columns of words are left out */
    size_t rows, columns;
    struct heading *headings; /* one a column; or NULL, if there is no header */
    size_t *lengths;          /* of each column, up to its last cell that is not empty */
    struct heading title;     /* what the lines above, or a single row's label, say of it all */
    double rate_hz;           /* from those lines, or NaN */
};

/* Reads from the next line on. Free the grid, also after a failure. */
bool grid_parse(struct lines lines, struct grid *grid, struct error *error) MUST_CHECK;
void grid_free(struct grid *grid);
