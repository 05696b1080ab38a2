#include "lib/recording/nwb_tables.h"

#include <libdeflate.h>
#include <string.h>

#include "lib/analysis/block.h"
#include "lib/base/mem.h"
#include "lib/recording/nwb_layout.h"
#include "lib/recording/nwb_series.h"

/* A run's block_end events, and its clock. */
struct blocks {
    const json_t *run_start;
    json_t *ends;
    size_t count;
    double period_ns;
    int64_t ticks;
};

struct series_span {
    int32_t idx_start, count;
    hobj_ref_t timeseries;
};

static double tick_s(const struct blocks *blocks, const json_t *event, const char *key)
{
    return json_get_number(event, key) * blocks->period_ns / 1e9;
}

/* The time in the run of a moment that counts from the end of a block's habituation. */
static double block_time_s(const struct blocks *blocks, const json_t *end, double time_ns)
{
    return (json_get_number(end, "measure_tick") * blocks->period_ns + time_ns) / 1e9;
}

static void write_events(struct nwb_file *file, const struct blocks *blocks, const json_t *events)
{
    size_t count = json_array_size(events);
    double *times_s = mem_alloc(count, sizeof *times_s);
    const char **kinds = mem_alloc(count, sizeof *kinds);
    char **texts = mem_alloc(count, sizeof *texts);
    uint32_t *sums = mem_alloc(count, sizeof *sums);
    for (size_t i = 0; i < count; i++) {
        const json_t *event = json_array_get(events, i);
        times_s[i] = tick_s(blocks, event, "tick");
        kinds[i] = json_get_text(event, "event");
        texts[i] = json_dumps(event, JSON_COMPACT);
        sums[i] = libdeflate_crc32(0, texts[i], strlen(texts[i]));
    }
    const struct nwb_column columns[] = {
        {"time", "When, in seconds.", H5T_NATIVE_DOUBLE, times_s, NULL},
        {"event", "The kind of event.", file->text, kinds, NULL},
        {"json", "The whole event, as in gclamp's wire protocol.", file->text, texts, NULL},
        {"crc32", "The CRC-32 of the json column's bytes.", H5T_NATIVE_UINT32, sums, NULL},
    };
    nwb_table(file, file->root,
              &(struct nwb_table){NWB_EVENTS, "DynamicTable",
                                  "Settings, blocks, changes and faults. gclamp computes its "
                                  "summary from these alone.",
                                  count, columns, COUNT_OF(columns)});
    for (size_t i = 0; i < count; i++)
        free(texts[i]);
    free(sums);
    free(texts);
    free(kinds);
    free(times_s);
}

static hid_t flag_type(void)
{
    hid_t type = H5Tenum_create(H5T_NATIVE_INT8);
    H5Tenum_insert(type, "FALSE", &(int8_t){0});
    H5Tenum_insert(type, "TRUE", &(int8_t){1});
    return type;
}

static void write_blocks(struct nwb_file *file, hid_t intervals, const struct blocks *blocks)
{
    size_t count = blocks->count;
    double *start_s = mem_alloc(4 * count, sizeof *start_s);
    double *stop_s = start_s + count, *measure_s = stop_s + count, *gains = measure_s + count;
    const char **kinds = mem_alloc(2 * count, sizeof *kinds), **reasons = kinds + count;
    int64_t *numbers = mem_alloc(count, sizeof *numbers);
    int8_t *valid = mem_alloc(count, sizeof *valid);
    for (size_t i = 0; i < count; i++) {
        const json_t *end = json_array_get(blocks->ends, i);
        start_s[i] = tick_s(blocks, end, "start_tick");
        stop_s[i] = tick_s(blocks, end, "tick");
        measure_s[i] = MIN_OF(tick_s(blocks, end, "measure_tick"), stop_s[i]);
        gains[i] = json_get_number(end, "gain");
        kinds[i] = json_get_text(end, "kind");
        reasons[i] = json_get_text(end, "reason");
        numbers[i] = json_get_integer(end, "block");
        valid[i] = json_get_flag(end, "valid") ? 1 : 0;
    }
    hid_t flag = flag_type();
    const struct nwb_column columns[] = {
        {"start_time", "The block's start, in seconds.", H5T_NATIVE_DOUBLE, start_s, NULL},
        {"stop_time", "The block's end, in seconds.", H5T_NATIVE_DOUBLE, stop_s, NULL},
        {"measure_time", "The habituation's end, in seconds.", H5T_NATIVE_DOUBLE, measure_s, NULL},
        {"block", "The block's number in the run, from 0.", H5T_NATIVE_INT64, numbers, NULL},
        {"kind", "clamp, or stimulation.", file->text, kinds, NULL},
        {"gain", "The factor on scaled conductances.", H5T_NATIVE_DOUBLE, gains, NULL},
        {"valid", "False if the block was cut short or changed.", flag, valid, NULL},
        {"reason", "Why the block is not valid.", file->text, reasons, NULL},
    };
    nwb_table(file, intervals,
              &(struct nwb_table){"blocks", "TimeIntervals",
                                  "The blocks of the run, in the order of the rows of "
                                  "intracellular_recordings.",
                                  count, columns, COUNT_OF(columns)});
    H5Tclose(flag);
    free(valid);
    free(numbers);
    free(kinds);
    free(start_s);
}

static void write_gaps(struct nwb_file *file, hid_t intervals, const struct part *part,
                       double period_ns)
{
    size_t count = part->gap_count;
    double *start_s = mem_alloc(2 * count, sizeof *start_s), *stop_s = start_s + count;
    int32_t *first = mem_alloc(2 * count, sizeof *first), *ticks = first + count;
    int8_t *damaged = mem_alloc(count, sizeof *damaged);
    for (size_t i = 0; i < count; i++) {
        first[i] = part->gaps[i].first_tick;
        ticks[i] = part->gaps[i].count;
        start_s[i] = first[i] * period_ns / 1e9;
        stop_s[i] = (first[i] + ticks[i]) * period_ns / 1e9;
        damaged[i] = part->gaps[i].damaged ? 1 : 0;
    }
    hid_t flag = flag_type();
    const struct nwb_column columns[] = {
        {"start_time", "The first such tick, in seconds.", H5T_NATIVE_DOUBLE, start_s, NULL},
        {"stop_time", "The next measured tick, in seconds.", H5T_NATIVE_DOUBLE, stop_s, NULL},
        {"first_tick", "The index of the first such sample.", H5T_NATIVE_INT32, first, NULL},
        {"ticks", "How many samples.", H5T_NATIVE_INT32, ticks, NULL},
        {"damaged", "True if lost from a damaged journal, false if the loop missed them.", flag,
         damaged, NULL},
    };
    nwb_table(file, intervals,
              &(struct nwb_table){NWB_GAPS, "TimeIntervals",
                                  "Ticks with no measurement. Each series repeats its last value "
                                  "through them.",
                                  count, columns, COUNT_OF(columns)});
    H5Tclose(flag);
    free(damaged);
    free(first);
    free(start_s);
}

static hobj_ref_t reference_to(struct nwb_file *file, const char *path)
{
    return nwb_reference(file, H5Gopen2(file->root, path, H5P_DEFAULT));
}

static void write_spans(struct nwb_file *file, hid_t parent, const struct blocks *blocks,
                        struct nwb_table table, const char *column_name, const char *series)
{
    struct series_span *spans = mem_alloc(blocks->count, sizeof *spans);
    hobj_ref_t reference = reference_to(file, series);
    for (size_t i = 0; i < blocks->count; i++) {
        const json_t *end = json_array_get(blocks->ends, i);
        int64_t from = MIN_OF(MAX_OF(json_get_integer(end, "start_tick"), 0), blocks->ticks);
        int64_t to = MIN_OF(MAX_OF(json_get_integer(end, "tick"), from), blocks->ticks);
        /* -1 twice is NWB's way to say that there are no samples. */
        spans[i] = to > from ? (struct series_span){(int32_t)from, (int32_t)(to - from), reference}
                             : (struct series_span){-1, -1, reference};
    }
    hid_t type = H5Tcreate(H5T_COMPOUND, sizeof *spans);
    H5Tinsert(type, "idx_start", offsetof(struct series_span, idx_start), H5T_NATIVE_INT32);
    H5Tinsert(type, "count", offsetof(struct series_span, count), H5T_NATIVE_INT32);
    H5Tinsert(type, "timeseries", offsetof(struct series_span, timeseries), H5T_STD_REF_OBJ);
    const struct nwb_column column = {column_name, "The block's samples, habituation included.",
                                      type, spans, "TimeSeriesReferenceVectorData"};
    table.rows = blocks->count;
    table.columns = &column;
    table.column_count = 1;
    nwb_table(file, parent, &table);
    H5Tclose(type);
    free(spans);
}

/* The schema fixes the four tables' descriptions, word for word. */
static void write_recordings(struct nwb_file *file, const struct blocks *blocks)
{
    hid_t table = nwb_table(
        file, file->root,
        &(struct nwb_table){"/general/intracellular_ephys/intracellular_recordings",
                            "IntracellularRecordingsTable",
                            "A table to group together a stimulus and response from a single "
                            "electrode and a single simultaneous recording and for storing "
                            "metadata about the intracellular recording.",
                            .rows = blocks->count});
    const char *categories[] = {"electrodes", "stimuli", "responses"};
    nwb_attribute(file, table, "categories", file->text, categories, COUNT_OF(categories));

    hobj_ref_t *electrodes = mem_alloc(blocks->count, sizeof *electrodes);
    for (size_t i = 0; i < blocks->count; i++)
        electrodes[i] = i ? electrodes[0] : reference_to(file, NWB_ELECTRODE);
    const struct nwb_column column = {"electrode", "The electrode.", H5T_STD_REF_OBJ, electrodes,
                                      NULL};
    nwb_table(file, table,
              &(struct nwb_table){"electrodes", "IntracellularElectrodesTable",
                                  "Table for storing intracellular electrode related metadata.",
                                  blocks->count, &column, 1});
    free(electrodes);
    write_spans(file, table, blocks,
                (struct nwb_table){
                    "stimuli", "IntracellularStimuliTable",
                    .description = "Table for storing intracellular stimulus related metadata."},
                "stimulus", NWB_CURRENT);
    write_spans(file, table, blocks,
                (struct nwb_table){
                    "responses", "IntracellularResponsesTable",
                    .description = "Table for storing intracellular response related metadata."},
                "response", NWB_POTENTIAL);
}

/* Makes `data`, of `count` items, the one row of a ragged column. */
static void index_column(struct nwb_file *file, hid_t table, const char *index_name, hid_t data,
                         size_t count, const char *description)
{
    nwb_set_type(file, data, "VectorData");
    nwb_text_attribute(file, data, "description", description);
    hid_t index = nwb_dataset(file, table, index_name, H5T_NATIVE_UINT64, &(uint64_t){count}, 1);
    nwb_set_type(file, index, "VectorIndex");
    nwb_text_attribute(file, index, "description", "Where each row's items end.");
    hobj_ref_t target = nwb_reference(file, data);
    nwb_attribute(file, index, "target", H5T_STD_REF_OBJ, &target, NWB_SCALAR);
}

static void write_units(struct nwb_file *file, const struct blocks *blocks)
{
    double *observed_s = mem_alloc(2 * blocks->count, sizeof *observed_s), *times_s = NULL;
    size_t observed = 0, count = 0, capacity = 0;
    for (size_t i = 0; i < blocks->count; i++) {
        const json_t *end = json_array_get(blocks->ends, i);
        const json_t *output_ns = json_object_get(end, "output_ns");
        times_s =
            mem_reserve(times_s, &capacity, count + json_array_size(output_ns), sizeof *times_s);
        for (size_t j = 0; j < json_array_size(output_ns); j++)
            times_s[count++] =
                block_time_s(blocks, end, json_number_value(json_array_get(output_ns, j)));
        if (json_get_integer(end, "duration_ns") > 0) {
            observed_s[observed++] = block_time_s(blocks, end, 0);
            observed_s[observed++] = block_time_s(blocks, end, json_get_number(end, "duration_ns"));
        }
    }
    const struct nwb_column columns[] = {{.name = "spike_times"}, {.name = "obs_intervals"}};
    hid_t table = nwb_table(
        file, file->root,
        &(struct nwb_table){"units", "Units", "The clamped cell.", 1, columns, COUNT_OF(columns)});
    hid_t times = nwb_dataset(file, table, "spike_times", H5T_NATIVE_DOUBLE, times_s, count);
    nwb_number_attribute(file, times, "resolution", blocks->period_ns / 1e9);
    index_column(file, table, "spike_times_index", times, count,
                 "Upward crossings of the spike threshold within obs_intervals, in seconds.");
    index_column(file, table, "obs_intervals_index",
                 nwb_pairs(file, table, "obs_intervals", observed_s, observed / 2), observed / 2,
                 "The blocks without their habituation, in seconds.");
    free(times_s);
    free(observed_s);
}

static void write_input(struct nwb_file *file, const struct blocks *blocks)
{
    double *times_s = NULL;
    size_t count = 0, capacity = 0;
    for (size_t i = 0; i < blocks->count; i++) {
        const json_t *end = json_array_get(blocks->ends, i);
        struct spikes input = {0}, output = {0};
        block_read_spikes(blocks->run_start, end, &input, &output);
        times_s = mem_reserve(times_s, &capacity, count + input.count, sizeof *times_s);
        for (size_t j = 0; j < input.count; j++)
            times_s[count++] = block_time_s(blocks, end, (double)input.t_ns[j]);
        spikes_free(&input);
        spikes_free(&output);
    }
    if (count)
        nwb_series_train(file, file->root, "/stimulus/presentation/presynaptic_spikes",
                         "The input spikes that the analysis uses; the habituation's are left out.",
                         times_s, count);
    free(times_s);
}

void nwb_tables_write(struct nwb_file *file, const struct part *part)
{
    struct blocks blocks = {
        .run_start = json_array_get(part->events, 0), .ends = json_array(), .ticks = part->ticks};
    blocks.period_ns = json_get_number(blocks.run_start, "period_ns");
    for (size_t i = 0; i < json_array_size(part->events); i++)
        if (json_text_is(json_array_get(part->events, i), "event", "block_end"))
            json_array_append(blocks.ends, json_array_get(part->events, i));
    blocks.count = json_array_size(blocks.ends);

    write_events(file, &blocks, part->events);
    /* NWB's best practices ask for no empty tables. */
    if (blocks.count || part->gap_count) {
        hid_t intervals = nwb_group(file, file->root, "intervals", NULL);
        if (part->gap_count)
            write_gaps(file, intervals, part, blocks.period_ns);
        if (blocks.count) {
            write_blocks(file, intervals, &blocks);
            write_recordings(file, &blocks);
            write_units(file, &blocks);
            write_input(file, &blocks);
        }
    }
    json_decref(blocks.ends);
}
