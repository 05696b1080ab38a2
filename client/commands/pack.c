#include <unistd.h>

#include "client/command.h"
#include "lib/wire/request.h"

struct options {
    struct texts set;
};

static const struct field option_table[] = {
    {FIELD("set", TEXTS, struct options, set), .placeholder = "KEY=VALUE",
     .help = "override a key of the protocol"},
    {0},
};

/* Moves the values from behind the JSON into it. */
static void inline_values(struct request *request)
{
    const json_t *all = json_object_get(request->json, "data");
    for (size_t i = 0; i < json_array_size(all); i++) {
        json_t *data = json_array_get(all, i);
        const double *values = (const double *)(const void *)request->values.data;
        json_object_set_new(data, "values",
                            json_finite_array(values + json_get_integer(data, "offset"),
                                              (size_t)json_get_integer(data, "count")));
        json_object_del(data, "offset");
        json_object_del(data, "count");
    }
    buffer_free(&request->values);
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct options *options = call->options;
    struct request request;
    if (!request_pack(&request, call->operands[0], &options->set, error))
        return false;
    if (call->json || isatty(STDOUT_FILENO))
        inline_values(&request);
    struct buffer frame = {0};
    request_encode(&request, &frame);
    if (!request.values.size)
        buffer_puts(&frame, "\n");
    fwrite(frame.data, 1, frame.size, stdout);
    buffer_free(&frame);
    request_free(&request);
    return true;
}

const struct command command_pack = {
    .name = "pack",
    .group = GROUP_DAEMON,
    .operands = "PROTOCOL",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write a protocol and its files as one request, for your own client",
    .details =
        "The request goes to standard output. The files' values follow the JSON as doubles;\n"
        "with --json, or on a terminal, they are inside it.",
    .options = option_table,
    .options_size = sizeof(struct options),
    .run = run,
};
