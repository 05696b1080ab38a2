#include "client/run/download.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/fs.h"
#include "lib/base/mem.h"
#include "lib/recording/run.h"

static bool copy_pieces(struct client *client, int64_t run, const char *name, int fd,
                        struct error *error)
{
    bool ok = true;
    for (int64_t offset = 0, size = 1; ok && offset < size;) {
        struct request request = {.json = json_pack("{ss sI ss sI}", "command", "fetch", "run",
                                                    (json_int_t)run, "file", name, "offset",
                                                    (json_int_t)offset)};
        struct buffer piece = {0};
        json_t *reply = client_send(client, &request, &piece, error);
        size = json_get_integer(reply, "size");
        ok = reply &&
             (piece.size || offset == size || error_failed(error, "the file has changed")) &&
             (fs_write_all(fd, piece.data, piece.size) ||
              error_failed(error, "%s", strerror(errno)));
        offset += (int64_t)piece.size;
        json_decref(reply);
        buffer_free(&piece);
        request_free(&request);
    }
    return ok;
}

static bool download_file(struct client *client, int64_t run, const char *name, const char *path,
                          struct error *error)
{
    char *draft = mem_printf("%s.part", path);
    int fd = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    bool ok = (fd >= 0 || error_failed(error, "%s", strerror(errno))) &&
              copy_pieces(client, run, name, fd, error) &&
              ((!fsync(fd) && !rename(draft, path)) || error_failed(error, "%s", strerror(errno)));
    if (fd >= 0)
        close(fd);
    if (!ok)
        unlink(draft);
    free(draft);
    return ok || error_at(error, "cannot copy to %s", path);
}

/* The copy of a resumed run may join that of its first part, but not another run. */
static bool check_same_run(const json_t *saved, const char *folder, struct error *error)
{
    if (run_check_folder(folder, false, 0, error))
        return true;
    char *path = mem_printf("%s/summary.json", folder);
    json_t *there = json_load_file(path, 0, NULL);
    const json_t *summary = json_object_get(saved, "summary");
    bool same =
        json_equal(json_object_get(there, "started"), json_object_get(summary, "started")) &&
        json_equal(json_object_get(there, "seed"), json_object_get(summary, "seed"));
    json_decref(there);
    free(path);
    return same;
}

bool download_run(struct client *client, const json_t *saved, const char *folder,
                  struct error *error)
{
    const json_t *files = json_object_get(saved, "files");
    bool ok = check_same_run(saved, folder, error) && fs_make_folder(folder, error);
    for (size_t i = 0; ok && i < json_array_size(files); i++) {
        const char *name = json_string_value(json_array_get(files, i));
        if (!name || !*name || *name == '.' || strchr(name, '/'))
            return error_failed(error, "the daemon listed a file that is not a plain name");
        char *path = mem_printf("%s/%s", folder, name);
        if (!strstr(name, ".nwb") || !fs_exists(path))
            ok = download_file(client, json_get_integer(saved, "run"), name, path, error);
        free(path);
    }
    return ok;
}
