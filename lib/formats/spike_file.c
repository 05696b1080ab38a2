#include "lib/formats/spike_file.h"

#include <math.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/formats/choice.h"
#include "lib/formats/heading.h"
#include "lib/formats/trace.h"

/* Up to here a double holds a decimal time to well within half a nanosecond. */
#define LATEST_S 1e6
#define TRIAL_WORDS "trial sweep repeat repetition"
#define CELL_WORDS "unit neuron cell cluster channel"

/* The time column of a sampled signal. A regular stimulus train is slower. */
static bool is_sampled(const struct channel *channel)
{
    return channel->kind == CHANNEL_CLOCK ? channel->rate_hz >= 1000
                                          : channel->kind == CHANNEL_SIGNAL;
}

static int rank_times(const struct channel *channel, const void *wish)
{
    (void)wish;
    struct unit unit;
    if (channel->kind == CHANNEL_SPIKES)
        return 5;
    if (channel->kind == CHANNEL_COUNTER || channel->kind == CHANNEL_UNEVEN ||
        is_sampled(channel) || (units_lookup(channel->unit, &unit) && unit.dimension != DIM_TIME))
        return 0;
    if (heading_mentions(channel->name, "isi interval width duration latency") ||
        (channel->samples == 1 && !channel->array))
        return 1;
    return heading_is_time(channel->name, channel->unit) ? 3 : 2;
}

/* A column beside the times whose name is among `words` and whose values are not all alike. */
static bool read_labels(struct datafile *file, const struct channel *times, const char *words,
                        double **labels, struct error *error)
{
    for (size_t c = 0; times->array && !*labels && c < file->channel_count; c++) {
        const struct channel *channel = &file->channels[c];
        if (channel == times || channel->samples != times->samples || *channel->unit ||
            !heading_mentions(channel->name, words))
            continue;
        if (!(*labels = datafile_read_all(file, channel, error)))
            return false;
        bool varies = false, whole = true;
        for (size_t i = 0; i < channel->samples; i++) {
            varies |= (*labels)[i] != **labels;
            whole &= (*labels)[i] == floor((*labels)[i]);
        }
        if (!varies || !whole) {
            free(*labels);
            *labels = NULL;
        }
    }
    return true;
}

struct reading {
    const struct channel *channel;
    double *times, *trials, *cells;
    double unit_ns;
    int64_t trial_ns; /* 0 if trials are not to be laid end to end */
};

static bool add_time(const struct reading *reading, size_t index, double trial,
                     struct spikes *spikes, struct error *error)
{
    struct number_type type = reading->channel->layout.type;
    double time = reading->times[index];
    if (type.kind == 'f' && type.width == 4)
        time = number_widen((float)time);
    double t_ns = round(time * reading->unit_ns);
    if (!isfinite(time))
        return error_input(error, "time %zu is missing or not finite", index + 1);
    if (t_ns < 0)
        return error_input(error, "time %zu is negative (%g); times count from the start",
                           index + 1, time);
    if (reading->trial_ns && t_ns >= (double)reading->trial_ns)
        return error_input(error, "time %zu (%g) lies beyond the end of its trial; check the unit",
                           index + 1, time);
    t_ns += trial * (double)reading->trial_ns;
    if (t_ns > LATEST_S * 1e9)
        return error_input(error,
                           "time %zu (%.12g) is past the limit of %.0f s; if the times are in "
                           "milliseconds or microseconds, say so as in --unit ms (in a protocol, "
                           "unit = ms)",
                           index + 1, time, LATEST_S);
    spikes_add(spikes, (int64_t)t_ns);
    return true;
}

static bool is_ascending(const double *values, size_t count)
{
    for (size_t i = 1; i < count; i++)
        if (values[i] < values[i - 1])
            return false;
    return true;
}

static bool add_times(struct reading *reading, int64_t trial_ns, struct spikes *spikes,
                      struct error *error)
{
    const struct channel *channel = reading->channel;
    bool ascending = is_ascending(reading->times, channel->samples);
    bool restarts = !ascending && (reading->trials || channel->sweeps > 1);
    if (reading->cells)
        return error_input(error, "it holds the spikes of several cells; save each by itself");
    if (restarts && trial_ns <= 0)
        return error_input(error, "it holds several trials or rows, each with times of its own; "
                                  "give one list of times from the start of the first trial");
    reading->trial_ns = restarts ? trial_ns : 0;
    double first_trial = 1; /* trials count from 0 or from 1 */
    for (size_t i = 0; reading->trials && i < channel->samples; i++)
        first_trial = fmin(first_trial, reading->trials[i]);
    for (size_t sweep = 0; sweep < channel->sweeps; sweep++) {
        size_t start = channel_sweep_start(channel, sweep);
        size_t end = channel_sweep_start(channel, sweep + 1);
        while (channel->sweeps > 1 && end > start && isnan(reading->times[end - 1]))
            end--;
        for (size_t i = start; i < end; i++)
            if (!add_time(reading, i, reading->trials ? reading->trials[i] - first_trial : sweep,
                          spikes, error))
                return false;
    }
    if (!ascending || channel->sweeps > 1)
        spikes_sort(spikes);
    return true;
}

/*
 * Read as seconds, a train in milliseconds fires at under 0.5 Hz, and next to none of its intervals
 * is shorter than a refractory period's worth, 0.3.
 */
static bool check_seconds(const struct spikes *spikes, int64_t expected_ns, struct error *error)
{
    if (!spikes->count)
        return true;
    size_t intervals = 0, brief = 0;
    for (size_t i = 1; i < spikes->count; i++) {
        int64_t interval_ns = spikes->t_ns[i] - spikes->t_ns[i - 1];
        intervals += interval_ns > 0;
        brief += interval_ns > 0 && interval_ns < 300 * NS_PER_MS;
    }
    double last_s = ns_to_s(spikes->t_ns[spikes->count - 1]);
    double rate_hz = (double)(intervals + 1) / last_s;
    if (last_s <= (expected_ns > 0 ? ns_to_s(expected_ns) : 30) || rate_hz > 0.5 ||
        10 * brief > intervals)
        return true;
    return error_input(error,
                       "its times look like milliseconds: as seconds, %zu spikes would take %.6g s "
                       "(%.2g Hz). Say which they are: --unit ms or --unit s for a command, "
                       "unit = ms or unit = s in a protocol, or a first line such as 'time (ms)'",
                       spikes->count, last_s, rate_hz);
}

static bool read_channel(struct datafile *file, const struct channel *channel,
                         const struct spike_file_options *options, struct spikes *spikes,
                         struct error *error)
{
    struct reading reading = {.channel = channel};
    double unit_ms;
    if (!trace_unit_factor(channel, DIM_TIME, options->unit, &unit_ms, error))
        return error_at(error, "%s", file->path);
    reading.unit_ns = isnan(unit_ms) ? 1e9 : round(unit_ms * 1e6);
    bool ok = (reading.times = datafile_read_all(file, channel, error)) &&
              read_labels(file, channel, TRIAL_WORDS, &reading.trials, error) &&
              read_labels(file, channel, CELL_WORDS, &reading.cells, error) &&
              ((add_times(&reading, options->trial_ns, spikes, error) &&
                (!isnan(unit_ms) || check_seconds(spikes, options->expected_ns, error))) ||
               error_at(error, "%s", file->path));
    free(reading.times);
    free(reading.trials);
    free(reading.cells);
    return ok;
}

static bool holds_only_signals(const struct datafile *file)
{
    bool any = false;
    for (size_t i = 0; i < file->channel_count; i++) {
        const struct channel *channel = &file->channels[i];
        if (channel->picked && rank_times(channel, NULL))
            return false;
        any |= channel->picked && channel->rate_hz >= 1000;
    }
    return any;
}

bool spike_file_read(const char *spec, const struct spike_file_options *options,
                     struct spikes *spikes, struct error *error)
{
    static const struct spike_file_options none;
    struct datafile *file = datafile_open(spec, error);
    if (!file)
        return false;
    const struct channel *channel = NULL;
    if (holds_only_signals(file))
        error_input(error,
                    "%s is a sampled signal, not spike times; 'gclamp spikes' finds the spikes in "
                    "it, and its --out saves them",
                    spec);
    else
        channel = choice_best(file, rank_times, NULL, "spike times", NULL, error);
    bool ok = channel && read_channel(file, channel, options ? options : &none, spikes, error);
    datafile_close(file);
    if (!ok)
        spikes_free(spikes);
    return ok;
}
