#include "client/trace_options.h"

#include <math.h>

const struct field trace_options_table[] = {
    {FIELD("unit", TEXT, struct trace_options, unit), .placeholder = "UNIT",
     .help = "the unit of the samples, if the file does not state it"},
    {FIELD("rate", QUANTITY, struct trace_options, rate_hz), .dimension = DIM_FREQUENCY,
     .min = "1 Hz", .max = "10 MHz", .help = "the sampling rate, if the file does not state it"},
    {FIELD("sweeps", NUMBERS, struct trace_options, sweeps), .min = "1",
     .help = "use only these sweeps, counted from 1 as in Clampfit"},
    {0},
};

bool trace_options_open(const struct trace_options *options, const char *operand,
                        enum dimension dimension, struct trace *trace, json_t *result,
                        struct error *error)
{
    struct trace_wish wish = {dimension, options->unit, options->rate_hz, .first_will_do = true};
    if (!trace_open(operand, &wish, trace, error))
        return false;
    const struct channel *channel = trace->channel;
    for (size_t i = 0; i < options->sweeps.count; i++) {
        double sweep = options->sweeps.values[i];
        if (sweep != floor(sweep) || sweep > (double)channel->sweeps) {
            error_input(error, "--sweeps: %s has sweeps 1 to %zu, and no %g", operand,
                        channel->sweeps, sweep);
            datafile_close(trace->file);
            return false;
        }
    }
    size_t index = (size_t)(channel - trace->file->channels);
    json_put_integer(result, "channel", (int64_t)index);
    json_put_text(result, "channel_name", channel->name);
    json_put_number(result, "sampling_rate_hz", trace->rate_hz);
    if (trace->had_rivals)
        json_warn(
            result,
            "more than one channel holds %s; this is channel %zu, '%s' (pick one as in %s:%zu)",
            units_noun(dimension), index, channel->name, trace->file->path, index);
    return true;
}

bool trace_options_want(const struct trace_options *options, size_t sweep)
{
    for (size_t i = 0; i < options->sweeps.count; i++)
        if (options->sweeps.values[i] == (double)sweep + 1)
            return true;
    return !options->sweeps.count;
}
