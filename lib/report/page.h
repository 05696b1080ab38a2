/* report.html: one file that needs no other. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/report/sheet.h"

struct page_figure {
    const char *file;
    const char *svg; /* NULL if there is no such figure */
};

/* The cell, the protocol and the day. Free the result. */
char *page_title(const struct run_view *run);

void page_write_run(struct buffer *html, const struct run_view *run, struct page_figure curves,
                    struct page_figure activity, struct page_figure health);
void page_write_pool(struct buffer *html, const json_t *pool, const char *title,
                     struct page_figure curves);
