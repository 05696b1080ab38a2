/*
 * Allocation that does not return NULL. Every input has a size limit, so running out of memory is
 * a crash and not an error; the daemon's crash handler leaves the output safe. Release with free().
 */
#pragma once

#include <stddef.h>
#include <stdlib.h>

#include "lib/base/macros.h"

#define NEVER_NULL __attribute__((returns_nonnull, warn_unused_result))

/* Zeroed. A count of 0 is allowed. */
void *mem_alloc(size_t count, size_t size) NEVER_NULL;
void *mem_resize(void *items, size_t count, size_t size) NEVER_NULL;
/* Makes room for `needed` items, doubling *capacity as required. New room is not zeroed. */
void *mem_reserve(void *items, size_t *capacity, size_t needed, size_t size) NEVER_NULL;
void *mem_copy(const void *items, size_t count, size_t size) NEVER_NULL;
char *mem_strdup(const char *text) NEVER_NULL;
char *mem_strndup(const char *text, size_t length) NEVER_NULL;
char *mem_printf(const char *format, ...) PRINTF_LIKE(1) NEVER_NULL;
