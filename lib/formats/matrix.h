/* Trials of equal length from a file of any format. `spec` is FILE or FILE:NAME. */
#pragma once

#include <stddef.h>

#include "lib/base/error.h"

struct matrix {
    double *values;       /* row by row, finite, in the file's own unit */
    size_t rows, columns; /* at least 1 each; a row is a trial */
    double rate_hz;       /* NaN unless the file states it */
};

/*
 * The trials are a recording's sweeps, the rows of an array or of bare numbers in text, or the
 * columns beside a column of times. A single list of numbers is one row. Messages name the file.
 */
bool matrix_read(const char *spec, struct matrix *matrix, struct error *error) MUST_CHECK;
void matrix_free(struct matrix *matrix);
