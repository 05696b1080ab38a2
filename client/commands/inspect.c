#include <math.h>

#include "client/command.h"
#include "client/output.h"
#include "lib/formats/datafile.h"

struct statistics {
    double sum, min, max;
    size_t count; /* of finite values */
};

static bool measure(struct datafile *file, const struct channel *channel,
                    struct statistics *statistics, struct error *error)
{
    struct statistics all = {.min = INFINITY, .max = -INFINITY};
    struct scan scan = {.file = file, .channel = channel};
    while (scan_next(&scan, error)) {
        double sum = 0;
        for (size_t i = 0; i < scan.count; i++) {
            double value = scan.values[i];
            if (!isfinite(value))
                continue;
            sum += value;
            all.min = MIN_OF(value, all.min);
            all.max = MAX_OF(value, all.max);
            all.count++;
        }
        all.sum += sum;
    }
    *statistics = all;
    return !scan.failed;
}

static json_t *describe(const struct channel *channel, size_t index,
                        const struct statistics *statistics)
{
    static const char nothing[] = "there is no finite value";
    json_t *entry = json_object();
    json_put_integer(entry, "index", (int64_t)index);
    json_put_text(entry, "name", channel->name);
    json_put_text(entry, "unit", channel->unit);
    json_put_estimate(entry, "rate_hz", channel->rate_hz, "the file states no sampling rate");
    json_put_integer(entry, "sweeps", (int64_t)channel->sweeps);
    json_put_integer(entry, "samples", (int64_t)channel->samples);
    json_put_integer(entry, "missing", (int64_t)(channel->samples - statistics->count));
    json_put_estimate(entry, "mean", statistics->sum / (double)statistics->count, nothing);
    json_put_estimate(entry, "min", statistics->min, nothing);
    json_put_estimate(entry, "max", statistics->max, nothing);
    return entry;
}

static void print_table(const struct datafile *file, const json_t *channels)
{
    static const char *const columns[][3] = {
        {"rate (Hz)", "rate_hz", "%.9g"}, {"sweeps", "sweeps", "%.0f"},
        {"samples", "samples", "%.0f"},   {"mean", "mean", "%.6g"},
        {"min", "min", "%.6g"},           {"max", "max", "%.6g"},
    };
    struct table table = {.columns = 2 + COUNT_OF(columns)};
    output_line("%s: %s", file->path, datafile_format(file));
    table_cell(&table, "channel");
    table_cell(&table, "unit");
    for (size_t c = 0; c < COUNT_OF(columns); c++)
        table_cell(&table, "%s", columns[c][0]);
    for (size_t i = 0; i < json_array_size(channels); i++) {
        const json_t *entry = json_array_get(channels, i);
        const char *unit = json_get_text(entry, "unit");
        table_cell(&table, "%-2d %s", (int)json_get_integer(entry, "index"),
                   json_get_text(entry, "name"));
        table_cell(&table, "%s", *unit ? unit : "-");
        for (size_t c = 0; c < COUNT_OF(columns); c++)
            table_number(&table, columns[c][2], json_get_number(entry, columns[c][1]));
    }
    table_print(&table);
}

static bool run(const struct invocation *call, struct error *error)
{
    struct datafile *file = datafile_open(call->operands[0], error);
    if (!file)
        return false;
    json_t *result = json_object(), *channels = json_array();
    json_put_text(result, "format", datafile_format(file));
    json_object_set_new(result, "channels", channels);
    bool ok = true;
    size_t missing = 0;
    for (size_t i = 0; ok && i < file->channel_count; i++) {
        const struct channel *channel = &file->channels[i];
        struct statistics statistics;
        if (!channel->picked)
            continue;
        ok = measure(file, channel, &statistics, error);
        json_array_append_new(channels, describe(channel, i, &statistics));
        missing += channel->samples - statistics.count;
    }
    if (missing)
        json_warn(result, "values that are missing or not finite are left out: %zu in all",
                  missing);
    if (ok) {
        output_warnings(result);
        if (call->json)
            output_json(result);
        else
            print_table(file, channels);
    }
    json_decref(result);
    datafile_close(file);
    return ok;
}

const struct command command_inspect = {
    .name = "inspect",
    .group = GROUP_RECORDINGS,
    .operands = "FILE[:NAME]",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "List the channels, columns or variables in a file",
    .details =
        "Reads Axon ABF and ATF, NWB, MATLAB, NumPy .npy and text. Wherever gclamp takes a\n"
        "file, FILE:NAME picks one of the channels listed here, by its name or its number.\n\n"
        "  gclamp inspect cell3.abf",
    .run = run,
};
