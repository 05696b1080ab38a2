/* The one error type. A function that can fail takes one last, and returns false or NULL. */
#pragma once

#include <stdbool.h>

#include "lib/base/macros.h"

/* The values are the programs' exit statuses. */
enum error_kind { ERROR_NONE, ERROR_FAILED, ERROR_INPUT };

struct error {
    enum error_kind kind;
    char message[1024]; /* names the cause, and the cure where there is one; no final stop */
};

void error_set(struct error *error, enum error_kind kind, const char *format, ...) PRINTF_LIKE(3);
void error_prepend(struct error *error, const char *format, ...) PRINTF_LIKE(2);

static inline bool error_false(void)
{
    return false;
}

/* Each of these is false, for `return error_input(error, ...)`. */
#define error_input(error, ...) (error_set(error, ERROR_INPUT, __VA_ARGS__), error_false())
#define error_failed(error, ...) (error_set(error, ERROR_FAILED, __VA_ARGS__), error_false())
/* Puts "where: " in front of the message. */
#define error_at(error, ...) (error_prepend(error, __VA_ARGS__), error_false())
