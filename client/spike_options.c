#include "client/spike_options.h"

const struct field spike_options_table[] = {
    {FIELD("unit", TEXT, struct spike_options, unit), .placeholder = "UNIT",
     .help = "the unit of spike times in a file that does not state it: s, ms or us; default s"},
    {0},
};

bool spike_options_load(const struct spike_options *options, const char *operand,
                        int64_t expected_ns, struct spikes *spikes, struct error *error)
{
    struct spike_file_options reading = {.unit = options->unit, .expected_ns = expected_ns};
    return spike_file_read(operand, &reading, spikes, error);
}
