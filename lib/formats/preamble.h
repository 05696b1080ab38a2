/* The titles, comments and headers above a table's first row. */
#pragma once

#include "lib/formats/dialect.h"
#include "lib/formats/grid.h"

/* Sets the grid's headings, title and rate, and leaves `lines` before the first row. */
void preamble_read(struct lines *lines, const struct dialect *dialect, struct grid *grid);
