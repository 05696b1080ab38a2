/*
 * What the commands that read spike files share. Put a `struct spike_options` in the command's
 * options, and {spike_options_table, offsetof(...)} in its `shared`.
 */
#pragma once

#include "lib/base/field.h"
#include "lib/formats/spike_file.h"

struct spike_options {
    char *unit;
};

extern const struct field spike_options_table[];

/* Reads an operand, FILE or FILE:NAME. `expected_ns` is the train's length, or 0 if not known. */
bool spike_options_load(const struct spike_options *options, const char *operand,
                        int64_t expected_ns, struct spikes *spikes, struct error *error) MUST_CHECK;
