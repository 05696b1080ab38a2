/* A command is one file, client/commands/NAME.c, which defines `command_NAME`. */
#pragma once

#include <stddef.h>

#include "lib/base/error.h"
#include "lib/base/field.h"

enum command_group { GROUP_RIG, GROUP_DAEMON, GROUP_RECORDINGS, GROUP_SPIKES, GROUP_COUNT };

/* Options that several commands share, in a struct that lies `offset` into the command's own. */
struct shared_options {
    const struct field *table;
    size_t offset;
};

struct invocation {
    const void *options; /* the command's struct, filled from its tables */
    char **operands;
    size_t operand_count;
    bool json;
};

enum { COMMAND_MAX_SHARED = 3 };

struct command {
    const char *name;
    enum command_group group;
    const char *operands; /* for the usage line: "SOURCE TARGET" */
    size_t min_operands, max_operands;
    const char *summary;         /* one line, with no final stop */
    const char *details;         /* wrapped lines and an example, or NULL */
    const struct field *options; /* or NULL */
    struct shared_options shared[COMMAND_MAX_SHARED];
    size_t options_size;
    /* The error's kind becomes the exit status. */
    bool (*run)(const struct invocation *call, struct error *error);
};

/* Ends with NULL. */
extern const struct command *const commands[];

/* Every option table of a command, --json last. Returns how many. */
size_t command_tables(const struct command *command,
                      struct shared_options tables[COMMAND_MAX_SHARED + 2]);
void command_describe(const struct command *command, struct buffer *text);
bool command_invoke(const struct command *command, char **words, size_t count, struct error *error);
