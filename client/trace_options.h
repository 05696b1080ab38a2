/* What the commands that read a sampled signal share. */
#pragma once

#include "lib/base/field.h"
#include "lib/base/json.h"
#include "lib/formats/trace.h"

struct trace_options {
    char *unit;
    double rate_hz;
    struct numbers sweeps;
};

extern const struct field trace_options_table[];

/* Opens an operand. Notes the channel in `result`, with a warning if others would have done. */
bool trace_options_open(const struct trace_options *options, const char *operand,
                        enum dimension dimension, struct trace *trace, json_t *result,
                        struct error *error) MUST_CHECK;
/* Whether --sweeps includes this one, counted from 0. */
bool trace_options_want(const struct trace_options *options, size_t sweep);
