/*
 * Preloaded into a daemon, this makes the disk under its recordings misbehave for as long as a file
 * exists in the folder FAULTY_DISK: `full`, `nearly-full` (no more can be reserved), `stalled`, or
 * `slow-sync`. Each sync of a journal adds its size as a line to `syncs` there.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))

static bool is_file(int fd, const char *name_part)
{
    char link[64], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return readlink(link, path, sizeof path - 1) > 0 && strstr(strrchr(path, '/') ?: "", name_part);
}

static const char *control(char path[PATH_MAX], const char *name)
{
    snprintf(path, PATH_MAX, "%s/%s", getenv("FAULTY_DISK"), name);
    return path;
}

static bool has_fault(int fd, const char *fault)
{
    char path[PATH_MAX];
    return !access(control(path, fault), F_OK) && is_file(fd, "/recording");
}

static void wait_out(int fd, const char *fault)
{
    while (has_fault(fd, fault))
        usleep(10000);
}

static int no_space(void)
{
    errno = ENOSPC;
    return -1;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's are reserved. */
ssize_t write(int fd, const void *bytes, size_t size)
{
    wait_out(fd, "stalled");
    return has_fault(fd, "full") ? no_space() : REAL(write)(fd, bytes, size);
}

int fallocate(int fd, int mode, off_t offset, off_t size)
{
    return has_fault(fd, "nearly-full") ? no_space() : REAL(fallocate)(fd, mode, offset, size);
}

int fsync(int fd)
{
    wait_out(fd, "slow-sync");
    char path[PATH_MAX];
    FILE *log = is_file(fd, ".journal") ? fopen(control(path, "syncs"), "a") : NULL;
    if (log) {
        fprintf(log, "%lld\n", (long long)lseek(fd, 0, SEEK_CUR));
        fclose(log);
    }
    return REAL(fsync)(fd);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
