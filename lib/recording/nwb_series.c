#include "lib/recording/nwb_series.h"

#include <math.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/recording/chunk.h"
#include "lib/recording/nwb_layout.h"

/* The rows on their way into the file, a chunk at a time. */
struct stream {
    struct nwb_file *file;
    size_t columns;
    hid_t *datasets;
    float *chunks; /* CHUNK_VALUES for each column */
    float *held;   /* the last row */
    int64_t ticks;
    struct chunk_packer *packer;
};

static hid_t begin_series(struct nwb_file *file, hid_t parent, const char *name,
                          const char *neurodata_type, const char *description)
{
    hid_t series = nwb_group(file, parent, name, neurodata_type);
    nwb_text_attribute(file, series, "description", description);
    nwb_text_attribute(file, series, "comments", "no comments");
    return series;
}

static void set_rate(struct nwb_file *file, hid_t series, double rate_hz)
{
    hid_t start =
        nwb_dataset(file, series, "starting_time", H5T_NATIVE_DOUBLE, &(double){0}, NWB_SCALAR);
    nwb_number_attribute(file, start, "rate", rate_hz);
    nwb_text_attribute(file, start, "unit", "seconds");
}

static hid_t set_unit(struct nwb_file *file, hid_t data, const char *unit, double conversion)
{
    nwb_text_attribute(file, data, "unit", unit);
    nwb_number_attribute(file, data, "conversion", conversion);
    nwb_number_attribute(file, data, "offset", 0);
    nwb_number_attribute(file, data, "resolution", -1);
    return data;
}

void nwb_series_train(struct nwb_file *file, hid_t parent, const char *name,
                      const char *description, const double *times_s, size_t count)
{
    hid_t series = begin_series(file, parent, name, "TimeSeries", description);
    uint8_t *ones = memset(mem_alloc(count, 1), 1, count);
    set_unit(file, nwb_dataset(file, series, "data", H5T_NATIVE_UINT8, ones, count), "spikes", 1);
    free(ones);
    hid_t times = nwb_dataset(file, series, "timestamps", H5T_NATIVE_DOUBLE, times_s, count);
    nwb_attribute(file, times, "interval", H5T_NATIVE_INT32, &(int32_t){1}, NWB_SCALAR);
    nwb_text_attribute(file, times, "unit", "seconds");
}

/* A name that HDF5 and NWB allow, and that `parent` does not have yet. Free the result. */
static char *free_name(hid_t parent, const char *prefix, const char *wanted)
{
    char *stem = mem_printf("%s%s", prefix, *wanted ? wanted : "unnamed");
    for (char *c = stem; *c; c++)
        if (strchr("/:\\. ", *c))
            *c = '_';
    char *name = mem_strdup(stem);
    for (int copy = 2; H5Lexists(parent, name, H5P_DEFAULT) > 0; copy++) {
        free(name);
        name = mem_printf("%s_%d", stem, copy);
    }
    free(stem);
    return name;
}

static void write_template(struct nwb_file *file, struct record_data data)
{
    hid_t parent = H5Gopen2(file->root, "/stimulus/templates", H5P_DEFAULT);
    char *name = free_name(parent, "", data.section);
    if (isnan(data.rate_hz)) {
        nwb_series_train(file, parent, name, "The spike times in a file that the protocol names.",
                         data.values, data.count);
    } else {
        hid_t series = begin_series(file, parent, name, "TimeSeries",
                                    "The waveform in a file that the protocol names.");
        set_unit(file,
                 nwb_dataset(file, series, "data", H5T_NATIVE_DOUBLE, data.values, data.count),
                 "siemens", 1e-9);
        set_rate(file, series, data.rate_hz);
    }
    free(name);
}

static hid_t create_samples(struct nwb_file *file, hid_t series, const json_t *run_start,
                            int64_t ticks)
{
    set_rate(file, series, 1e9 / json_get_number(run_start, "period_ns"));
    hid_t space = H5Screate_simple(1, &(hsize_t){(hsize_t)ticks}, &(hsize_t){H5S_UNLIMITED});
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    nwb_check(file, H5Pset_chunk(creation, 1, &(hsize_t){CHUNK_VALUES}));
    nwb_check(file, H5Pset_shuffle(creation));
    nwb_check(file, H5Pset_deflate(creation, 1));
    hid_t data =
        H5Dcreate2(series, "data", H5T_IEEE_F32LE, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    H5Pclose(creation);
    H5Sclose(space);
    return nwb_check(file, data);
}

static hid_t create_clamp_series(struct nwb_file *file, const struct part *part, const char *path,
                                 const char *neurodata_type, const char *description)
{
    const json_t *run_start = json_array_get(part->events, 0);
    hid_t series = begin_series(file, file->root, path, neurodata_type, description);
    nwb_text_attribute(file, series, "stimulus_description",
                       json_get_text(json_object_get(run_start, "protocol"), "name"));
    nwb_attribute(file, series, "sweep_number", H5T_NATIVE_UINT32, &(uint32_t){0}, NWB_SCALAR);
    nwb_check(file, H5Lcreate_soft(NWB_ELECTRODE, series, "electrode", H5P_DEFAULT, H5P_DEFAULT));
    double scale_mv_per_v =
        json_get_number(json_object_get(run_start, "amplifier"), "voltage_scale_mv_per_v");
    float gain = isnormal(scale_mv_per_v) ? (float)(1000 / scale_mv_per_v) : 1;
    nwb_dataset(file, series, "gain", H5T_NATIVE_FLOAT, &gain, NWB_SCALAR);
    return create_samples(file, series, run_start, part->ticks);
}

static hid_t create_conductance(struct nwb_file *file, const struct part *part,
                                const json_t *conductance)
{
    hid_t parent = H5Gopen2(file->root, "/stimulus/presentation", H5P_DEFAULT);
    char *name = free_name(parent, NWB_CONDUCTANCE_PREFIX, json_get_text(conductance, "name"));
    char *description = mem_printf("A dynamic-clamp conductance as applied, reversing at %g mV.",
                                   json_get_number(conductance, "reversal_mv"));
    hid_t series = begin_series(file, parent, name, "TimeSeries", description);
    free(description);
    free(name);
    return create_samples(file, series, json_array_get(part->events, 0), part->ticks);
}

static void create_datasets(struct stream *stream, const struct part *part)
{
    struct nwb_file *file = stream->file;
    stream->datasets[0] =
        set_unit(file,
                 create_clamp_series(file, part, NWB_POTENTIAL, "CurrentClampSeries",
                                     "The membrane potential that the loop used, corrected for "
                                     "the junction potential."),
                 "volts", 1e-3);
    stream->datasets[1] =
        set_unit(file,
                 create_clamp_series(file, part, NWB_CURRENT, "CurrentClampStimulusSeries",
                                     "The commanded current, holding current included. Positive "
                                     "current depolarises."),
                 "amperes", 1e-12);
    const json_t *conductances = json_object_get(json_array_get(part->events, 0), "conductances");
    for (size_t column = 2, i = 0; column < stream->columns; i++) {
        const json_t *conductance = json_array_get(conductances, i);
        if (!conductance || json_get_flag(conductance, "recorded"))
            stream->datasets[column++] =
                set_unit(file, create_conductance(file, part, conductance), "siemens", 1e-9);
    }
}

static void write_chunks(struct stream *stream)
{
    hsize_t first = (hsize_t)(stream->ticks - 1) / CHUNK_VALUES * CHUNK_VALUES;
    size_t filled = (size_t)stream->ticks - first;
    for (size_t column = 0; column < stream->columns; column++) {
        float *chunk = stream->chunks + column * CHUNK_VALUES;
        memset(chunk + filled, 0, (CHUNK_VALUES - filled) * sizeof *chunk);
        size_t size;
        const void *packed = chunk_pack(stream->packer, chunk, &size);
        nwb_check(stream->file,
                  H5Dwrite_chunk(stream->datasets[column], H5P_DEFAULT, 0, &first, size, packed));
    }
}

/* Rows lie `step` values apart, so a step of 0 repeats one. */
static void add_rows(struct stream *stream, const float *rows, size_t count, size_t step)
{
    while (count) {
        size_t filled = (size_t)stream->ticks % CHUNK_VALUES;
        size_t taken = MIN_OF(count, CHUNK_VALUES - filled);
        for (size_t column = 0; column < stream->columns; column++) {
            float *chunk = stream->chunks + column * CHUNK_VALUES + filled;
            for (size_t i = 0; i < taken; i++)
                chunk[i] = rows[i * step + column];
        }
        rows += taken * step;
        count -= taken;
        stream->ticks += (int64_t)taken;
        if (filled + taken == CHUNK_VALUES)
            write_chunks(stream);
    }
}

static void add_record(struct stream *stream, const struct record *record)
{
    const float *rows = record->payload;
    size_t row_size = stream->columns * sizeof *rows, count = record->size / row_size;
    add_rows(stream, stream->ticks ? stream->held : rows, (size_t)(record->number - stream->ticks),
             0);
    add_rows(stream, rows, count, stream->columns);
    memcpy(stream->held, rows + (count - 1) * stream->columns, row_size);
}

bool nwb_series_write(struct nwb_file *file, const struct sink *sink, struct journal_reader *reader,
                      const struct part *part, struct error *error)
{
    if (!journal_rewind(reader, error))
        return false;
    size_t columns = MAX_OF(reader->columns, JOURNAL_MIN_COLUMNS);
    struct stream stream = {.file = file,
                            .columns = columns,
                            .datasets = mem_alloc(columns, sizeof(hid_t)),
                            .chunks = mem_alloc(columns * CHUNK_VALUES, sizeof(float)),
                            .held = mem_alloc(columns, sizeof(float)),
                            .packer = chunk_packer_new()};
    create_datasets(&stream, part);
    struct record record;
    while (!sink->cause && !file->failed && journal_next(reader, &record))
        if (record.kind == RECORD_ROWS)
            add_record(&stream, &record);
        else if (record.kind == RECORD_DATA)
            write_template(file, journal_data(&record));
    if (stream.ticks % CHUNK_VALUES)
        write_chunks(&stream);
    chunk_packer_free(stream.packer);
    free(stream.held);
    free(stream.chunks);
    free(stream.datasets);
    bool same = stream.ticks == part->ticks && reader->damaged_bytes == part->damaged_bytes;
    return sink->cause || file->failed || (same && !reader->read_errno) ||
           error_failed(error, "the journal changed, or could not be read a second time");
}
