#include "client/installation.h"

#include <limits.h>
#include <stdio.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "lib/base/fs.h"
#include "lib/base/mem.h"

char *installation_path(const char *relative)
{
    char program[PATH_MAX] = {0};
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0) {
        /* NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel hands this pointer over so. */
        snprintf(program, sizeof program, "%s", (const char *)getauxval(AT_EXECFN));
    }
    return fs_beside(program, relative);
}

char *installation_find(const char *name, struct error *error)
{
    /* From bin/, from build/, and from a sanitizer's folder inside it. */
    static const char *const roots[] = {"../share/gclamp", "..", "../.."};
    for (size_t i = 0; i < COUNT_OF(roots); i++) {
        char *relative = mem_printf("%s/%s", roots[i], name);
        char *path = installation_path(relative);
        char *found = realpath(path, NULL);
        free(path);
        free(relative);
        if (found)
            return found;
    }
    error_failed(error, "%s is missing from this installation", name);
    return NULL;
}
