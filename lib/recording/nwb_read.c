#include "lib/recording/nwb_read.h"

#include <errno.h>
#include <hdf5.h>
#include <libdeflate.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "lib/recording/journal.h"
#include "lib/recording/nwb_layout.h"

enum { MOST_EVENTS = 1 << 22 };

struct nwb_reader {
    char *path;
    hid_t file;
    hid_t *columns; /* as in a journal's rows */
    size_t column_count, column_capacity;
    int64_t ticks;
};

/* Negative unless it is a list. */
static int64_t length_of(hid_t dataset)
{
    hid_t space = H5Dget_space(dataset);
    int64_t length =
        H5Sget_simple_extent_ndims(space) == 1 ? H5Sget_simple_extent_npoints(space) : -1;
    H5Sclose(space);
    return length;
}

static void add_column(struct nwb_reader *reader, hid_t parent, const char *series)
{
    char *path = mem_printf("%s/data", series);
    reader->columns = mem_reserve(reader->columns, &reader->column_capacity,
                                  reader->column_count + 1, sizeof(hid_t));
    reader->columns[reader->column_count++] = H5Dopen2(parent, path, H5P_DEFAULT);
    free(path);
}

static herr_t add_conductance(hid_t parent, const char *name, const H5L_info_t *link, void *reader)
{
    (void)link;
    if (!strncmp(name, NWB_CONDUCTANCE_PREFIX, strlen(NWB_CONDUCTANCE_PREFIX)))
        add_column(reader, parent, name);
    return 0;
}

static bool check_layout(hid_t file, struct error *error)
{
    hid_t attribute = H5Aopen(file, NWB_LAYOUT_ATTRIBUTE, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    int layout = 0;
    bool found = H5Sget_simple_extent_npoints(space) == 1 &&
                 H5Aread(attribute, H5T_NATIVE_INT, &layout) >= 0;
    H5Sclose(space);
    H5Aclose(attribute);
    if (!found)
        return error_input(error, "not a recording made by gclamp; 'gclamp inspect' reads others");
    return layout == NWB_LAYOUT ||
           error_input(error,
                       "its layout is version %d, and this gclamp reads version %d; use the "
                       "gclamp that wrote it",
                       layout, NWB_LAYOUT);
}

static bool open_file(struct nwb_reader *reader, struct error *error)
{
    struct stat status;
    if (stat(reader->path, &status) || access(reader->path, R_OK))
        return error_input(error, "%s", strerror(errno));
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    hid_t properties = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_fclose_degree(properties, H5F_CLOSE_STRONG);
    /* A recording never changes, and network drives often refuse the lock. */
    H5Pset_file_locking(properties, false, true);
    if (S_ISREG(status.st_mode))
        reader->file = H5Fopen(reader->path, H5F_ACC_RDONLY, properties);
    H5Pclose(properties);
    if (reader->file < 0)
        return error_input(error, "not an NWB file, or one that is cut short or damaged");
    if (!check_layout(reader->file, error))
        return false;
    add_column(reader, reader->file, NWB_POTENTIAL);
    add_column(reader, reader->file, NWB_CURRENT);
    H5Literate_by_name(reader->file, "/stimulus/presentation", H5_INDEX_NAME, H5_ITER_INC, NULL,
                       add_conductance, reader, H5P_DEFAULT);
    reader->ticks = length_of(reader->columns[NWB_V_MV]);
    return (reader->ticks >= 0 && reader->ticks <= JOURNAL_MAX_TICKS) ||
           error_input(error, "its membrane potential is missing or damaged");
}

struct nwb_reader *nwb_open(const char *path, struct error *error)
{
    struct nwb_reader *reader = mem_alloc(1, sizeof *reader);
    *reader = (struct nwb_reader){.path = mem_strdup(path), .file = H5I_INVALID_HID};
    if (open_file(reader, error))
        return reader;
    error_prepend(error, "%s", path);
    nwb_close(reader);
    return NULL;
}

void nwb_close(struct nwb_reader *reader)
{
    if (!reader)
        return;
    if (reader->file >= 0)
        H5Fclose(reader->file);
    free(reader->columns);
    free(reader->path);
    free(reader);
}

size_t nwb_columns(const struct nwb_reader *reader)
{
    return reader->column_count;
}

int64_t nwb_ticks(const struct nwb_reader *reader)
{
    return reader->ticks;
}

static bool read_span(hid_t dataset, hid_t type, hsize_t first, hsize_t count, void *values)
{
    hid_t in_file = H5Dget_space(dataset), in_memory = H5Screate_simple(1, &count, NULL);
    bool ok = length_of(dataset) >= (int64_t)(first + count) &&
              H5Sselect_hyperslab(in_file, H5S_SELECT_SET, &first, NULL, &count, NULL) >= 0 &&
              H5Dread(dataset, type, in_memory, in_file, H5P_DEFAULT, values) >= 0;
    H5Sclose(in_memory);
    H5Sclose(in_file);
    return ok;
}

static json_t *read_event(hid_t texts, hid_t sums, hid_t text_type, size_t row)
{
    char *text = NULL;
    uint32_t sum;
    bool ok = read_span(texts, text_type, row, 1, &text) && text &&
              read_span(sums, H5T_NATIVE_UINT32, row, 1, &sum) &&
              sum == libdeflate_crc32(0, text, strlen(text));
    json_t *event = ok ? json_loads(text, 0, NULL) : NULL;
    H5free_memory(text);
    return event;
}

json_t *nwb_read_events(struct nwb_reader *reader, struct error *error)
{
    hid_t texts = H5Dopen2(reader->file, NWB_EVENTS "/json", H5P_DEFAULT);
    hid_t sums = H5Dopen2(reader->file, NWB_EVENTS "/crc32", H5P_DEFAULT);
    hid_t text_type = H5Tcopy(H5T_C_S1);
    H5Tset_size(text_type, H5T_VARIABLE);
    H5Tset_cset(text_type, H5T_CSET_UTF8);
    int64_t count = length_of(texts);
    json_t *events = json_array();
    bool ok = count <= MOST_EVENTS && count == length_of(sums);
    for (int64_t row = 0; ok && row < count; row++)
        ok = !json_array_append_new(events, read_event(texts, sums, text_type, (size_t)row));
    H5Tclose(text_type);
    if (ok && json_text_is(json_array_get(events, 0), "event", "run_start"))
        return events;
    json_decref(events);
    error_set(error, ERROR_INPUT, "%s: its table of events, %s, is damaged or has been edited",
              reader->path, NWB_EVENTS);
    return NULL;
}

bool nwb_has_samples(struct nwb_reader *reader, int64_t first_tick, int64_t count)
{
    enum { FIRST_TICK, TICKS, DAMAGED, COLUMNS, BATCH = 1024 };
    const hid_t columns[COLUMNS] = {H5Dopen2(reader->file, NWB_GAPS "/first_tick", H5P_DEFAULT),
                                    H5Dopen2(reader->file, NWB_GAPS "/ticks", H5P_DEFAULT),
                                    H5Dopen2(reader->file, NWB_GAPS "/damaged", H5P_DEFAULT)};
    bool whole = count <= reader->ticks - first_tick;
    int64_t rows = MIN_OF(length_of(columns[FIRST_TICK]), reader->ticks);
    for (int64_t row = 0; whole && row < rows; row += BATCH) {
        int32_t gaps[COLUMNS][BATCH];
        size_t taken = (size_t)MIN_OF(rows - row, BATCH);
        for (size_t i = 0; whole && i < COLUMNS; i++)
            whole = read_span(columns[i], H5T_NATIVE_INT32, (hsize_t)row, taken, gaps[i]);
        for (size_t i = 0; whole && i < taken; i++)
            whole = !gaps[DAMAGED][i] || gaps[FIRST_TICK][i] >= first_tick + count ||
                    (int64_t)gaps[FIRST_TICK][i] + gaps[TICKS][i] <= first_tick;
    }
    for (size_t i = 0; i < COLUMNS; i++)
        H5Dclose(columns[i]);
    return whole;
}

static bool read_conductances(struct nwb_reader *reader, hsize_t first, size_t count, float *sums)
{
    float *values = mem_alloc(count, sizeof *values);
    memset(sums, 0, count * sizeof *sums);
    bool ok = true;
    for (size_t column = NWB_G_NS; ok && column < reader->column_count; column++) {
        ok = read_span(reader->columns[column], H5T_NATIVE_FLOAT, first, count, values);
        for (size_t i = 0; i < count; i++)
            sums[i] += values[i];
    }
    free(values);
    return ok;
}

bool nwb_read_signal(struct nwb_reader *reader, enum nwb_signal signal, int64_t first_tick,
                     size_t count, float *values, struct error *error)
{
    hsize_t first = (hsize_t)first_tick;
    bool ok = signal == NWB_G_NS
                  ? read_conductances(reader, first, count, values)
                  : read_span(reader->columns[signal], H5T_NATIVE_FLOAT, first, count, values);
    return ok || error_input(error, "%s: its samples are damaged between ticks %llu and %llu",
                             reader->path, first, first + count);
}
