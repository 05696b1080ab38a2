#include "lib/recording/nwb_write.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "lib/recording/folder.h"
#include "lib/recording/nwb_layout.h"
#include "lib/recording/nwb_series.h"
#include "lib/recording/nwb_tables.h"

static void write_identity(struct nwb_file *file, const json_t *run_start)
{
    nwb_set_type(file, file->root, "NWBFile");
    nwb_text_attribute(file, file->root, "nwb_version", "2.7.0");
    nwb_attribute(file, file->root, NWB_LAYOUT_ATTRIBUTE, H5T_NATIVE_INT32, &(int32_t){NWB_LAYOUT},
                  NWB_SCALAR);
    char uuid[NWB_UUID_SIZE];
    nwb_uuid(uuid);
    nwb_text(file, file->root, "identifier", uuid);
    const char *description = json_get_text(json_object_get(run_start, "session"), "description");
    nwb_text(file, file->root, "session_description",
             *description ? description : "A dynamic-clamp run recorded by gclamp.");
    nwb_text(file, file->root, "session_start_time", json_get_text(run_start, "started"));
    nwb_text(file, file->root, "timestamps_reference_time", json_get_text(run_start, "started"));
    char now[64];
    struct tm calendar;
    strftime(now, sizeof now, "%FT%T+00:00", gmtime_r(&(time_t){time(NULL)}, &calendar));
    nwb_dataset(file, file->root, "file_create_date", file->text, &(const char *){now}, 1);
}

static void write_given(struct nwb_file *file, hid_t parent, const json_t *session, const char *key)
{
    if (*json_get_text(session, key))
        nwb_text(file, parent, key, json_get_text(session, key));
}

static void write_session(struct nwb_file *file, hid_t general, const json_t *session)
{
    const char *experimenter = json_get_text(session, "experimenter");
    if (*experimenter)
        nwb_dataset(file, general, "experimenter", file->text, &experimenter, 1);
    write_given(file, general, session, "lab");
    write_given(file, general, session, "institution");
    static const char *const keys[] = {"subject_id", "species", "sex", "age"};
    hid_t subject = 0;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (!subject && *json_get_text(session, keys[i]))
            subject = nwb_group(file, general, "subject", "Subject");
        write_given(file, subject, session, keys[i]);
    }
}

/* A rig or protocol file as it ran, for people; programs have the run_start event. */
static void write_settings(struct nwb_file *file, hid_t general, const char *name,
                           const json_t *source)
{
    struct buffer text = {0};
    buffer_puts(&text, json_get_text(source, "text"));
    const json_t *overrides = json_object_get(source, "set");
    for (size_t i = 0; i < json_array_size(overrides); i++)
        if (json_is_string(json_array_get(overrides, i)))
            buffer_printf(&text, "\n; --set %s", json_string_value(json_array_get(overrides, i)));
    nwb_text(file, general, name, text.data);
    buffer_free(&text);
}

static void write_general(struct nwb_file *file, const json_t *run_start)
{
    const json_t *session = json_object_get(run_start, "session");
    hid_t general = nwb_group(file, file->root, "general", NULL);
    write_session(file, general, session);
    write_settings(file, general, "stimulus", json_object_get(run_start, "protocol"));
    write_settings(file, general, "data_collection", json_object_get(run_start, "rig"));
    char *program = mem_printf("gclamp %s", json_get_text(run_start, "gclamp_version"));
    nwb_text_attribute(file, nwb_text(file, general, "source_script", program), "file_name",
                       "gclampd");
    free(program);

    hid_t device = nwb_group(file, nwb_group(file, general, "devices", NULL), "rig", "Device");
    nwb_text_attribute(file, device, "description", json_get_text(run_start, "device"));
    nwb_group(file, general, "intracellular_ephys", NULL);
    hid_t electrode = nwb_group(file, file->root, NWB_ELECTRODE, "IntracellularElectrode");
    nwb_text(file, electrode, "description", "Current clamp, driven by a dynamic clamp.");
    write_given(file, electrode, session, "cell_id");
    nwb_check(file, H5Lcreate_soft("/general/devices/rig", electrode, "device", H5P_DEFAULT,
                                   H5P_DEFAULT));
}

static bool write_contents(struct sink *sink, struct journal_reader *reader,
                           const struct part *part, struct error *error)
{
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    struct nwb_file file = {.root = sink_create_file(sink), .text = H5Tcopy(H5T_C_S1)};
    H5Tset_size(file.text, H5T_VARIABLE);
    H5Tset_cset(file.text, H5T_CSET_UTF8);
    static const char *const groups[] = {"acquisition",        "analysis",
                                         "processing",         "stimulus",
                                         "stimulus/templates", "stimulus/presentation"};
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        nwb_group(&file, file.root, groups[i], NULL);
    write_identity(&file, json_array_get(part->events, 0));
    write_general(&file, json_array_get(part->events, 0));
    bool ok = nwb_series_write(&file, sink, reader, part, error);
    if (ok && !sink->cause)
        nwb_tables_write(&file, part);
    H5Tclose(file.text);
    nwb_check(&file, H5Fclose(file.root));
    if (ok && sink->cause)
        return error_failed(error, "%s", strerror(sink->cause));
    return ok && (!file.failed || error_failed(error, "the HDF5 library failed"));
}

bool nwb_write(const char *path, struct journal_reader *reader, const struct part *part,
               struct error *error)
{
    char *draft = mem_printf("%s.part", path);
    unlink(draft);
    struct sink sink = {.fd = open(draft, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666)};
    bool ok = sink.fd >= 0 ? write_contents(&sink, reader, part, error)
                           : error_failed(error, "%s", strerror(errno));
    if (ok && !folder_sync(sink.fd))
        ok = error_failed(error, "%s", strerror(errno));
    if (sink.fd >= 0 && close(sink.fd) && ok)
        ok = error_failed(error, "%s", strerror(errno));
    if (ok && rename(draft, path))
        ok = error_failed(error, "%s", strerror(errno));
    if (!ok)
        unlink(draft);
    free(draft);
    return ok || error_at(error, "cannot write %s", path);
}
