/* summary.csv (RFC 4180). A null is an empty cell, and text never reads as a formula. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/base/json.h"

/* A row for each block. */
void csv_write_run(struct buffer *csv, const json_t *summary);
/* A row for each gain of each cell, then rows of the mean and its standard error. */
void csv_write_pool(struct buffer *csv, const json_t *pool);
