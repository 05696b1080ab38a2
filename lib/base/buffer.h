/* A growing run of bytes. Start from {0}. Once anything is added, `data` ends in a NUL. */
#pragma once

#include <stddef.h>

#include "lib/base/macros.h"

struct buffer {
    char *data;
    size_t size, capacity;
};

void buffer_append(struct buffer *buffer, const void *bytes, size_t size);
void buffer_puts(struct buffer *buffer, const char *text);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2);
void buffer_free(struct buffer *buffer);
