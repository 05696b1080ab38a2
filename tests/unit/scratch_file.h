/* A file for a test to read. */
#pragma once

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/unit/unit.h"

/* The path of a file with these bytes, which lasts until the next call. */
static inline const char *scratch_file(const void *bytes, size_t size)
{
    static int fd = -1;
    static char path[32];
    if (fd < 0)
        fd = memfd_create("scratch", 0);
    assert_int_equal(ftruncate(fd, 0), 0);
    assert_int_equal(pwrite(fd, bytes, size, 0), size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    return path;
}

static inline const char *scratch_text(const char *text)
{
    return scratch_file(text, strlen(text));
}
