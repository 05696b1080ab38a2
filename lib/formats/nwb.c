/*
 * Neurodata Without Borders: time series and sorted units. The patch-clamp series of one electrode,
 * type and rate are the sweeps of one channel. Runs in a worker, whose exit releases everything.
 */
#include <math.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/base/units.h"
#include "lib/formats/format.h"
#include "lib/formats/hdf.h"

enum { MOST_SERIES = 100000, DEEPEST = 2 };

/* A sweep. A channel's layout.first is the index of its first. */
struct series {
    char *path, *name; /* of the dataset; of its group */
    char type[HDF_TEXT_SIZE], unit[HDF_TEXT_SIZE];
    double electrode; /* its address; 0 for a series that stands alone */
    double rate_hz, number, scale, shift;
    size_t first, count;
    bool is_stimulus;
};

struct reader {
    hid_t file, dataset;
    const struct series *opened; /* whose dataset that is */
    struct series *series;
    size_t count, capacity;
    const char *folder; /* being listed, this far down */
    int depth;
    struct error *error;
};

static bool damaged(struct error *error, const char *path)
{
    return error_input(error, "%.200s in it is damaged, or packed in a way that cannot be read",
                       path);
}

static struct series *add_series(struct reader *reader, struct series series)
{
    reader->series =
        mem_reserve(reader->series, &reader->capacity, reader->count + 1, sizeof series);
    reader->series[reader->count] = series;
    return &reader->series[reader->count++];
}

/* NaN unless the timestamps are evenly spaced. */
static double rate_of_timestamps(hid_t group, size_t count)
{
    double first_s = 0, last_s = 0, piece[4096];
    hid_t dataset = H5Dopen2(group, "timestamps", H5P_DEFAULT);
    bool even = count > 1 && hdf_length(group, "timestamps") == (int64_t)count &&
                hdf_read(dataset, 0, 1, &first_s) && hdf_read(dataset, count - 1, 1, &last_s);
    double rate_hz = (double)(count - 1) / (last_s - first_s);
    for (size_t done = 0; even && done < count; done += COUNT_OF(piece)) {
        size_t size = MIN_OF(count - done, COUNT_OF(piece));
        even = hdf_read(dataset, done, size, piece);
        for (size_t i = 0; even && i < size; i++)
            even = fabs((piece[i] - first_s) * rate_hz - (double)(done + i)) < 0.3;
    }
    H5Dclose(dataset);
    return even ? number_widen((float)rate_hz) : NAN;
}

/* Volts, amperes and siemens become the units that physiologists read. */
static void read_scale(hid_t group, struct series *series)
{
    struct unit unit;
    hdf_text(group, "data", "unit", series->unit);
    series->scale = hdf_number(group, "data", "conversion", 1);
    series->shift = hdf_number(group, "data", "offset", 0);
    if (!strcasecmp(series->unit, "amps"))
        memcpy(series->unit, "A", 2);
    if (units_lookup(series->unit, &unit) && unit.dimension != DIM_TIME) {
        strncpy(series->unit, units_symbol(unit.dimension), HDF_TEXT_SIZE - 1);
        series->scale *= unit.factor;
        series->shift *= unit.factor;
    }
}

static void read_series(struct reader *reader, hid_t group, const char *name, size_t count)
{
    struct series series = {.path = mem_printf("%s/%s/data", reader->folder, name),
                            .name = mem_strdup(name),
                            .count = count,
                            .number = hdf_number(group, ".", "sweep_number", 0),
                            .rate_hz = hdf_number(group, "starting_time", "rate", NAN),
                            .is_stimulus = !strncmp(reader->folder, "/stimulus", 9)};
    hdf_text(group, ".", "neurodata_type", series.type);
    read_scale(group, &series);
    if (isnan(series.rate_hz))
        series.rate_hz = rate_of_timestamps(group, count);
    H5O_info_t electrode;
    if (H5Oget_info_by_name2(group, "electrode", &electrode, H5O_INFO_BASIC, H5P_DEFAULT) >= 0)
        series.electrode = (double)electrode.addr;
    else if (strstr(series.type, "Clamp"))
        series.electrode = 1;
    add_series(reader, series);
}

static bool list_folder(struct reader *reader, const char *folder);

static herr_t visit(hid_t parent, const char *name, const H5L_info_t *link, void *argument)
{
    struct reader *reader = argument;
    (void)link;
    char *path = mem_printf("%s/%s", reader->folder, name);
    hid_t object = H5Oopen(parent, name, H5P_DEFAULT);
    int64_t length = H5Iget_type(object) == H5I_GROUP ? hdf_length(object, "data") : 0;
    bool ok = (object >= 0 && length != HDF_DAMAGED) || damaged(reader->error, path);
    if (ok && reader->count == MOST_SERIES)
        ok = error_input(reader->error, "it has more than the limit of %d series", MOST_SERIES);
    if (ok && length > 0)
        read_series(reader, object, name, (size_t)length);
    if (ok && length == HDF_NO_LIST && reader->depth < DEEPEST)
        ok = list_folder(reader, path);
    H5Oclose(object);
    free(path);
    return !ok;
}

static bool list_folder(struct reader *reader, const char *folder)
{
    const char *outer = reader->folder;
    reader->folder = folder;
    reader->depth++;
    herr_t result = H5Literate_by_name(reader->file, folder, H5_INDEX_NAME, H5_ITER_INC, NULL,
                                       visit, reader, H5P_DEFAULT);
    reader->depth--;
    reader->folder = outer;
    return result < 0 ? damaged(reader->error, folder) : !result;
}

static int compare_numbers(double a, double b)
{
    return isnan(a) || isnan(b) ? !!isnan(a) - !!isnan(b) : (a > b) - (a < b);
}

static int compare_channels(const struct series *a, const struct series *b)
{
    int order = a->is_stimulus - b->is_stimulus;
    order = order ? order : strcmp(a->type, b->type);
    order = order ? order : compare_numbers(a->electrode, b->electrode);
    order = order || a->electrode ? order : strverscmp(a->path, b->path);
    order = order ? order : strcmp(a->unit, b->unit);
    return order ? order : compare_numbers(a->rate_hz, b->rate_hz);
}

static int compare_sweeps(const void *first, const void *second)
{
    const struct series *a = first, *b = second;
    int order = compare_channels(a, b);
    order = order ? order : compare_numbers(a->number, b->number);
    return order ? order : strverscmp(a->path, b->path);
}

/* FILE:NAME may name one series among the sweeps. */
static void keep_picked(struct reader *reader, const char *pick)
{
    size_t kept = 0;
    for (size_t i = 0; pick && i < reader->count; i++)
        if (!strcmp(reader->series[i].name, pick))
            reader->series[kept++] = reader->series[i];
    reader->count = kept ? kept : reader->count;
}

static bool add_signals(struct datafile *file, struct reader *reader, struct error *error)
{
    for (size_t first = 0, end = 0; first < reader->count; first = end) {
        const struct series *series = &reader->series[first];
        while (end < reader->count && !compare_channels(series, &reader->series[end]))
            end++;
        size_t sweeps = end - first;
        struct channel *channel =
            format_add_channel(file, sweeps > 1 ? series->type : series->name, series->unit, error);
        if (!channel)
            return false;
        channel->kind = isnan(series->rate_hz) ? CHANNEL_UNEVEN : CHANNEL_SIGNAL;
        channel->rate_hz = series->rate_hz;
        channel->is_stimulus = series->is_stimulus;
        channel->is_true_potential = H5Aexists(reader->file, "gclamp_layout") > 0;
        channel->layout.first = first;
        channel->sweeps = sweeps;
        channel->sweep_starts = mem_alloc(sweeps + 1, sizeof *channel->sweep_starts);
        for (size_t i = 0; i < sweeps; i++)
            channel->sweep_starts[i + 1] = channel->samples += series[i].count;
    }
    return true;
}

static bool add_units(struct datafile *file, struct reader *reader, struct error *error)
{
    static char times[] = "/units/spike_times", index[] = "/units/spike_times_index";
    int64_t total = hdf_length(reader->file, times), count = hdf_length(reader->file, index);
    if (total == HDF_NO_LIST)
        return true;
    if (total < 0 || count < 0)
        return damaged(error, times);
    double start = 0, end, id;
    for (size_t i = 0; i < (size_t)count; i++) {
        if (!hdf_read_at(reader->file, index, i, 1, &end) ||
            !(end >= start && end <= (double)total) ||
            !hdf_read_at(reader->file, "/units/id", i, 1, &id))
            return damaged(error, index);
        char *name = count == 1 ? mem_strdup("units") : mem_printf("units.%.0f", id);
        struct channel *channel = format_add_channel(file, name, "s", error);
        free(name);
        if (!channel)
            return false;
        channel->kind = CHANNEL_SPIKES;
        channel->array = mem_strdup("units");
        channel->samples = (size_t)end - (size_t)start;
        channel->layout.first = reader->count;
        add_series(reader, (struct series){.path = times, .scale = 1, .first = (size_t)start});
        start = end;
    }
    return true;
}

static bool open_nwb(struct datafile *file, struct error *error)
{
    struct reader *reader = file->state = mem_alloc(1, sizeof *reader);
    *reader = (struct reader){.file = hdf_open(file->path), .error = error};
    if (reader->file < 0)
        return error_input(error, "it starts as HDF5, but is cut short or damaged");
    if (H5Lexists(reader->file, "acquisition", H5P_DEFAULT) <= 0)
        return error_input(error, "it is HDF5, but damaged or not NWB: it has no /acquisition");
    if (!list_folder(reader, "/acquisition") ||
        (H5Lexists(reader->file, "/stimulus/presentation", H5P_DEFAULT) > 0 &&
         !list_folder(reader, "/stimulus/presentation")))
        return false;
    keep_picked(reader, file->pick);
    if (reader->count)
        qsort(reader->series, reader->count, sizeof *reader->series, compare_sweeps);
    return add_signals(file, reader, error) && add_units(file, reader, error);
}

static bool read_nwb(struct datafile *file, const struct channel *channel, size_t sweep,
                     size_t first, size_t count, double *values, struct error *error)
{
    struct reader *reader = file->state;
    const struct series *series = &reader->series[channel->layout.first + sweep];
    if (reader->opened != series) {
        H5Dclose(reader->dataset);
        reader->dataset = H5Dopen2(reader->file, series->path, H5P_DEFAULT);
        reader->opened = series;
    }
    if (!isnormal(series->scale) ||
        !hdf_read(reader->dataset, series->first + first, count, values))
        return damaged(error, series->path);
    for (size_t i = 0; i < count; i++)
        values[i] = values[i] * series->scale + series->shift;
    return true;
}

static bool recognise(const uint8_t *head)
{
    static const char signature[] = "\x89HDF\r\n\x1a\n";
    return !memcmp(head, signature, 8) || !memcmp(head + 512, signature, 8);
}

const struct format format_nwb = {.name = "NWB",
                                  .extension = ".nwb",
                                  .uses_library = true,
                                  .recognise = recognise,
                                  .open = open_nwb,
                                  .read = read_nwb};
