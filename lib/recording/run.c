#include "lib/recording/run.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "lib/analysis/summary.h"
#include "lib/base/clock.h"
#include "lib/base/fs.h"
#include "lib/base/mem.h"
#include "lib/recording/excerpt.h"
#include "lib/recording/folder.h"
#include "lib/recording/nwb_read.h"
#include "lib/recording/nwb_write.h"

int64_t run_disk_bytes(int64_t ticks, int64_t period_ns, size_t columns, size_t file_values)
{
    /* Rows and the protocol's files count twice over, since noise does not compress. */
    const int64_t messages_a_ms = 160, files_and_reserve = 8 << 20;
    int64_t values =
        ticks * (int64_t)(columns * sizeof(float)) + (int64_t)(file_values * sizeof(double));
    return 2 * values + ticks * period_ns / NS_PER_MS * messages_a_ms + files_and_reserve;
}

/* Looks at the nearest folder that exists. */
static bool check_disk(const char *folder, int64_t bytes_needed, struct error *error)
{
    char *path = mem_printf("%s%s/", folder[0] == '/' ? "" : "./", folder);
    struct statvfs disk;
    int failed;
    while ((failed = statvfs(path, &disk)) && errno == ENOENT && strlen(path) > 2) {
        path[strlen(path) - 1] = '\0';
        strrchr(path, '/')[1] = '\0';
    }
    int cause = failed || access(path, W_OK | X_OK) ? errno : 0;
    free(path);
    if (cause)
        return error_input(error, "cannot record in %s: %s", folder, strerror(cause));
    double free_bytes = (double)disk.f_bavail * (double)disk.f_frsize;
    /* A file system that reports no size does not know its free space either. */
    return !disk.f_blocks || free_bytes >= (double)bytes_needed ||
           error_input(error,
                       "the disk of %s has %.0f MB free, and this run needs %.0f MB; make room, or "
                       "choose another folder with --out",
                       folder, free_bytes / 1e6, (double)bytes_needed / 1e6);
}

bool run_check_folder(const char *folder, bool resume, int64_t bytes_needed, struct error *error)
{
    int parts = folder_last_part(folder);
    if (parts && !resume)
        return error_input(
            error,
            "%s already holds a recording, which is never overwritten; choose "
            "another folder with --out, or continue an interrupted run with --resume",
            folder);
    if (!parts && resume)
        return error_input(error, "%s holds no recording to resume", folder);
    return check_disk(folder, bytes_needed, error);
}

static bool open_journal(const char *path, struct journal_reader *reader, struct part *part,
                         struct error *error)
{
    struct stat status;
    if (!stat(path, &status) && !S_ISREG(status.st_mode))
        return error_input(error, "%s: not a file", path);
    *reader = (struct journal_reader){.file = fopen(path, "rbe")};
    if (!reader->file)
        return error_input(error, "%s: %s", path, strerror(errno));
    return part_scan(reader, part, error) || error_at(error, "%s", path);
}

static void close_journal(struct journal_reader *reader, struct part *part)
{
    part_free(part);
    journal_reader_free(reader);
    if (reader->file)
        fclose(reader->file);
}

static json_t *load_journal(const char *path, struct error *error)
{
    struct journal_reader reader = {0};
    struct part part = {0};
    json_t *events = open_journal(path, &reader, &part, error) ? json_incref(part.events) : NULL;
    close_journal(&reader, &part);
    return events;
}

static json_t *load_nwb(const char *path, struct error *error)
{
    struct nwb_reader *reader = nwb_open(path, error);
    json_t *events = reader ? nwb_read_events(reader, error) : NULL;
    nwb_close(reader);
    return events;
}

static int count_parts(const char *folder, struct error *error)
{
    struct stat status;
    int parts = folder_last_part(folder);
    if (parts)
        return parts;
    if (stat(folder, &status) || access(folder, R_OK))
        error_set(error, ERROR_INPUT, "%s: %s", folder, strerror(errno));
    else if (!S_ISDIR(status.st_mode))
        error_set(error, ERROR_INPUT, "%s is a file; give the run's folder", folder);
    else
        error_set(error, ERROR_INPUT, "%s holds neither recording.nwb nor recording.journal",
                  folder);
    return 0;
}

static bool refuse_empty(const char *folder, struct error *error)
{
    return error_input(error, "%s: the run ended before anything was recorded", folder);
}

static bool load_part(const char *folder, int part, json_t *events, json_t *warnings,
                      struct error *error)
{
    char *nwb = folder_nwb(folder, part), *journal = folder_journal(folder, part);
    json_t *own = fs_exists(nwb)       ? load_nwb(nwb, error)
                  : fs_exists(journal) ? load_journal(journal, error)
                                       : json_array();
    if (json_array_size(own))
        json_put_integer(json_array_get(own, 0), "part", part);
    else
        json_array_append_new(
            warnings, json_pack("{sssiso}", "event", "warning", "tick", 0, "message",
                                json_sprintf("part %d of this run is missing or empty, and any "
                                             "blocks that it held are left out",
                                             part)));
    bool ok = !json_array_extend(events, own);
    json_decref(own);
    free(journal);
    free(nwb);
    return ok;
}

json_t *run_load_events(const char *folder, struct error *error)
{
    struct stat status;
    bool is_file = !stat(folder, &status) && S_ISREG(status.st_mode);
    int parts = is_file ? 0 : count_parts(folder, error);
    json_t *events = json_array(), *warnings = json_array();
    bool ok = is_file ? load_part(folder, 0, events, warnings, error) : parts;
    for (int part = 1; ok && part <= parts; part++)
        ok = load_part(folder, part, events, warnings, error);
    ok = ok && (json_array_size(events) || refuse_empty(folder, error));
    json_array_extend(events, warnings);
    json_decref(warnings);
    if (ok)
        return events;
    json_decref(events);
    return NULL;
}

/* After a crash between the NWB file's completion and the journal's removal, both exist. */
static bool check_already_written(const char *nwb, const char *journal, const struct part *part,
                                  struct error *error)
{
    struct nwb_reader *reader = nwb_open(nwb, error);
    json_t *events = reader ? nwb_read_events(reader, error) : NULL;
    bool same = events && json_equal(events, part->events) && nwb_ticks(reader) == part->ticks;
    json_decref(events);
    nwb_close(reader);
    return same || error_input(error,
                               "%s does not hold what %s holds, and is never overwritten; move it "
                               "away, or recover into another folder with --out",
                               nwb, journal);
}

/* A damaged journal is kept under another name: someone may get more out of it. */
static bool retire_journal(const char *journal, const struct part *part, struct error *error)
{
    char *kept = mem_printf("%s.damaged", journal);
    bool ok = !(part->damaged_bytes ? rename(journal, kept) : unlink(journal)) ||
              error_failed(error, "cannot remove %s: %s", journal, strerror(errno));
    free(kept);
    return ok;
}

/* Where NWB files go: a run's own folder or another, locked. */
struct destination {
    const char *folder;
    int fd;
    bool is_source;
};

static bool convert(const char *journal, const char *nwb, const struct destination *to,
                    struct error *error)
{
    struct journal_reader reader = {0};
    struct part part = {0};
    bool ok = open_journal(journal, &reader, &part, error);
    if (ok && json_array_size(part.events))
        ok = fs_exists(nwb) ? check_already_written(nwb, journal, &part, error)
                            : nwb_write(nwb, &reader, &part, error);
    if (ok && !folder_sync(to->fd))
        ok = error_failed(error, "cannot sync %s: %s", to->folder, strerror(errno));
    ok = ok && (!to->is_source || retire_journal(journal, &part, error));
    close_journal(&reader, &part);
    return ok;
}

static bool copy_file(const char *from, const char *to, struct error *error)
{
    int in = open(from, O_RDONLY | O_CLOEXEC);
    if (in < 0)
        return error_input(error, "%s: %s", from, strerror(errno));
    int out = open(to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    char bytes[1 << 16];
    ssize_t size = -1;
    while (out >= 0 && (size = read(in, bytes, sizeof bytes)) > 0 &&
           fs_write_all(out, bytes, (size_t)size))
        continue;
    bool ok = (!size && folder_sync(out)) ||
              error_failed(error, "cannot copy %s to %s: %s", from, to, strerror(errno));
    if (out >= 0 && !close(out) && !ok)
        unlink(to);
    close(in);
    return ok;
}

static bool save_parts(const char *folder, const struct destination *to, struct error *error)
{
    int parts = count_parts(folder, error);
    bool ok = parts;
    for (int part = 1; ok && part <= parts; part++) {
        char *journal = folder_journal(folder, part), *saved = folder_nwb(folder, part);
        char *nwb = folder_nwb(to->folder, part);
        if (fs_exists(journal))
            ok = convert(journal, nwb, to, error);
        else if (!to->is_source && fs_exists(saved))
            ok = copy_file(saved, nwb, error);
        free(nwb);
        free(saved);
        free(journal);
    }
    if (!ok && error->kind == ERROR_FAILED) {
        struct error cause = *error;
        error_set(error, ERROR_FAILED,
                  "%s. What was recorded is kept in %s. Make room and run 'gclamp recover' on that "
                  "folder, or add --out with a folder on another disk",
                  cause.message, folder);
    }
    return ok && (folder_last_part(to->folder) || refuse_empty(folder, error));
}

static json_t *finish(const char *folder, const struct destination *to, struct error *error)
{
    json_t *events = save_parts(folder, to, error) ? run_load_events(to->folder, error) : NULL;
    if (!events)
        return NULL;
    json_t *summary = summary_build(events);
    if (!excerpt_report(to->folder, to->folder, summary, events, error)) {
        error_prepend(
            error,
            "the recording is saved in %s, but its report is not ('gclamp recover' tries again)",
            to->folder);
        json_decref(summary);
        summary = NULL;
    }
    json_decref(events);
    return summary;
}

json_t *run_finish(const char *folder, struct error *error)
{
    int fd = count_parts(folder, error) ? folder_lock(folder, error) : -1;
    if (fd < 0)
        return NULL;
    json_t *summary = finish(folder, &(struct destination){folder, fd, true}, error);
    close(fd);
    return summary;
}

json_t *run_finish_elsewhere(const char *folder, const char *out, struct error *error)
{
    if (!count_parts(folder, error) || !run_check_folder(out, false, 0, error))
        return NULL;
    int source_fd = folder_lock(folder, error);
    if (source_fd < 0)
        return NULL;
    int fd = fs_make_folder(out, error) ? folder_lock(out, error) : -1;
    json_t *summary = NULL;
    if (fd >= 0) {
        summary = finish(folder, &(struct destination){out, fd, false}, error);
        close(fd);
    }
    close(source_fd);
    return summary;
}

static void list_if_present(json_t *names, char *path)
{
    if (fs_exists(path))
        json_array_append_new(names, json_string(strrchr(path, '/') + 1));
    free(path);
}

json_t *run_list_files(const char *folder)
{
    json_t *names = json_array();
    for (int part = 1, parts = folder_last_part(folder); part <= parts; part++)
        list_if_present(names, folder_nwb(folder, part));
    for (const char *const *name = report_files; *name; name++)
        list_if_present(names, mem_printf("%s/%s", folder, *name));
    return names;
}
