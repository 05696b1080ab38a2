#include "client/command.h"

#include "lib/base/mem.h"
#include "lib/base/options.h"

#define COMMAND(name) extern const struct command command_##name;
#include "commands.inc"
#undef COMMAND

const struct command *const commands[] = {
#define COMMAND(name) &command_##name,
#include "commands.inc"
    NULL,
};

static const struct field common_options[] = {
    {FIELD("json", FLAG, struct invocation, json), .help = "print one JSON value, not a table"},
    {0},
};

size_t command_tables(const struct command *command,
                      struct shared_options tables[COMMAND_MAX_SHARED + 2])
{
    size_t count = 0;
    if (command->options)
        tables[count++] = (struct shared_options){command->options, 0};
    for (size_t i = 0; i < COMMAND_MAX_SHARED && command->shared[i].table; i++)
        tables[count++] = command->shared[i];
    tables[count++] = (struct shared_options){common_options, 0};
    return count;
}

void command_describe(const struct command *command, struct buffer *text)
{
    buffer_printf(text, "Usage: gclamp %s %s%s[OPTION]...\n\n%s.\n", command->name,
                  command->operands ? command->operands : "", command->operands ? " " : "",
                  command->summary);
    if (command->details)
        buffer_printf(text, "\n%s\n", command->details);
    buffer_puts(text, "\nOptions:\n");
    struct shared_options tables[COMMAND_MAX_SHARED + 2];
    for (size_t i = 0, count = command_tables(command, tables); i < count; i++)
        options_describe(tables[i].table, text);
}

static bool check_operands(const struct command *command, const struct invocation *call,
                           struct error *error)
{
    if (call->operand_count < command->min_operands)
        return error_input(error, "expected %s; see 'gclamp %s --help'", command->operands,
                           command->name);
    if (call->operand_count > command->max_operands)
        return error_input(
            error,
            "unexpected '%s': is its option missing, or the quotes round a space? See "
            "'gclamp %s --help'",
            call->operands[command->max_operands], command->name);
    return true;
}

bool command_invoke(const struct command *command, char **words, size_t count, struct error *error)
{
    char *options = mem_alloc(command->options_size, 1);
    struct invocation call = {.options = options, .operands = words, .operand_count = count};
    struct shared_options tables[COMMAND_MAX_SHARED + 2];
    struct option_set sets[COUNT_OF(tables)];
    size_t set_count = command_tables(command, tables);
    for (size_t i = 0; i < set_count; i++) {
        void *record = i + 1 < set_count ? (void *)(options + tables[i].offset) : &call;
        sets[i] = (struct option_set){tables[i].table, record};
        fields_init(sets[i].table, sets[i].record);
    }
    bool ok = options_parse(sets, set_count, words, &call.operand_count, error) &&
              check_operands(command, &call, error) && command->run(&call, error);
    for (size_t i = 0; i < set_count; i++)
        fields_free(sets[i].table, sets[i].record);
    free(options);
    return ok;
}
