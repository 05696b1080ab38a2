/* What parts the cells of a table in text. */
#pragma once

#include "lib/base/error.h"
#include "lib/formats/cells.h"

enum { DIALECT_SAMPLE = 400 };

struct dialect {
    char delimiter;      /* as for cells_next */
    struct span typical; /* a row of data; empty if no line holds a number */
};

/* Refuses commas that could as well be decimal marks as delimiters. */
bool dialect_find(struct lines lines, struct dialect *dialect, struct error *error) MUST_CHECK;
