/* Rigs for the tests of devices and of what stands between them and the loop. */
#pragma once

#include "tests/unit/unit.h"

#include <stdio.h>
#include <unistd.h>

#include "lib/base/fs.h"
#include "lib/base/mem.h"
#include "lib/config/rig.h"

static inline void PRINTF_LIKE(2) rig_from(struct rig *rig, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct error error;
    assert_ok(rig_parse(rig, "rig.ini", text, NULL, &error), &error);
}

/* A file for a rig to name. Release it with scratch_remove. */
static inline char *scratch_file(const char *suffix, const char *contents)
{
    char *path = mem_printf(P_tmpdir "/gclamp-XXXXXX%s", suffix);
    int fd = mkstemps(path, (int)strlen(suffix));
    assert_true(fd >= 0 && fs_write_all(fd, contents, strlen(contents)));
    close(fd);
    return path;
}

static inline void scratch_remove(char *path)
{
    unlink(path);
    free(path);
}
