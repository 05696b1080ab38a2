/* The sentences of a summary, each said once, with the blocks that it is about. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/report/quantity.h"

/* The section of warnings, about the run or the pool and about its blocks. */
void remarks_write_warnings(struct buffer *html, const json_t *summary);
/* Why the table of blocks has dashes. `columns` ends with NULL. */
void remarks_write_reasons(struct buffer *html, const json_t *summary,
                           const struct quantity *const *columns);
