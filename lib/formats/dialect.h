/* What parts the cells of a table in text. */
#pragma once

#include "lib/base/error.h"
#include "lib/formats/cells.h"

/* Data must start within this many lines. */
enum { DIALECT_MAX_PREAMBLE = 100000 };

struct dialect {
    char delimiter;        /* as for cells_next */
    enum cell_kind *kinds; /* of the cells in a typical row, up to its last number; free it */
    size_t width, columns; /* how many those are, and how many are numbers: at least 1 */
};

static inline bool dialect_wants(const struct dialect *dialect, size_t cell)
{
    return cell < dialect->width && dialect->kinds[cell] == CELL_NUMBER;
}

/* Refuses commas that could as well be decimal marks as delimiters. */
bool dialect_find(struct lines lines, struct dialect *dialect, struct error *error) MUST_CHECK;
