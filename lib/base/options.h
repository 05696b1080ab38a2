/* Command lines, read against tables of fields. */
#pragma once

#include "lib/base/field.h"

/* A table, and the struct that it fills. */
struct option_set {
    const struct field *table;
    void *record;
};

/*
 * Reads --name VALUE, --name=VALUE, -x VALUE and flags into records that fields_init prepared.
 * Moves the other words to the front of `words`, and leaves their number in *count.
 */
bool options_parse(const struct option_set *sets, size_t set_count, char **words, size_t *count,
                   struct error *error) MUST_CHECK;

/* Whether --help or -h is among the words. */
bool options_ask_for_help(char **words, size_t count);

/* Appends a wrapped entry for each option. */
void options_describe(const struct field *table, struct buffer *text);
