/* What every unit test includes. */
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/error.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

static inline void check_near(double value, double expected, double tolerance, const char *what,
                              const char *file, int line)
{
    if (fabs(value - expected) <= tolerance)
        return;
    print_error("%s is %.15g, not %.15g within %g\n", what, value, expected, tolerance);
    _fail(file, line);
}

static inline void check_contains(const char *text, const char *part, const char *file, int line)
{
    if (text && strstr(text, part))
        return;
    print_error("\"%s\" does not contain \"%s\"\n", text ? text : "(null)", part);
    _fail(file, line);
}

static inline void check_ok(bool ok, const struct error *error, const char *file, int line)
{
    if (ok)
        return;
    print_error("%s\n", error->message);
    _fail(file, line);
    __builtin_unreachable();
}

#define assert_near(value, expected, tolerance) \
    check_near(value, expected, tolerance, #value, __FILE__, __LINE__)
#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)
/* Fails with the error's message unless `call` gives true or a pointer. */
#define assert_ok(call, error) check_ok(call, error, __FILE__, __LINE__)
