/* The part of a report from which a methods section is written. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/report/sheet.h"

void methods_write_run(struct buffer *html, const struct run_view *run);
void methods_write_pool(struct buffer *html, const json_t *pool);
