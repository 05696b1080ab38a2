#include <math.h>
#include <string.h>

#include "client/remote.h"
#include "lib/base/mem.h"
#include "lib/base/options.h"
#include "lib/config/protocol.h"

struct options {
    double gain, holding_pa, threshold_mv;
    struct client_options connect;
};

#define OPTION(name, member) FIELD(name, QUANTITY, struct options, member)

static const struct field option_table[] = {
    {OPTION("gain", gain), .min = "0", .max = MAX_GAIN,
     .help = "of the present block or, between blocks, of the next"},
    {OPTION("holding", holding_pa), .dimension = DIM_CURRENT, .placeholder = "CURRENT",
     .help = "the holding current, within the rig's limit"},
    {OPTION("threshold", threshold_mv), .dimension = DIM_VOLTAGE, .placeholder = "VOLTAGE",
     .min = "-100 mV", .max = "100 mV", .help = "the spike threshold"},
    {0},
};

/* "gain=2" and "gain 2" say the same as "--gain 2". */
static bool read_operands(const struct invocation *call, struct options *options,
                          struct error *error)
{
    for (size_t i = 0; i < call->operand_count; i++) {
        char *words[] = {mem_printf("--%s", call->operands[i]), NULL};
        size_t count = 1;
        if (!strchr(words[0], '=') && i + 1 < call->operand_count)
            words[count++] = call->operands[++i];
        char *option = words[0];
        bool ok =
            options_parse(&(struct option_set){option_table, options}, 1, words, &count, error);
        free(option);
        if (!ok)
            return false;
    }
    return true;
}

static bool run(const struct invocation *call, struct error *error)
{
    struct options options = *(const struct options *)call->options;
    if (!read_operands(call, &options, error))
        return false;
    if (isnan(options.gain) && isnan(options.holding_pa) && isnan(options.threshold_mv))
        return error_input(error, "give --gain, --holding or --threshold");
    return remote_command(&options.connect, "set",
                          json_pack("{so so so}", "gain", json_finite(options.gain), "holding_pa",
                                    json_finite(options.holding_pa), "spike_threshold_mv",
                                    json_finite(options.threshold_mv)),
                          call->json, error);
}

const struct command command_set = {
    .name = "set",
    .group = GROUP_DAEMON,
    .operands = "[NAME=VALUE]...",
    .max_operands = 6,
    .summary = "Change the gain, the holding current or the threshold",
    .details =
        "The change takes effect on a tick boundary, and is recorded. A block that is changed\n"
        "after its habituation is marked invalid.\n\n"
        "  gclamp set --holding 250pA\n"
        "  gclamp set gain=1.5",
    .options = option_table,
    .shared = {{connect_options, offsetof(struct options, connect)}},
    .options_size = sizeof(struct options),
    .run = run,
};
