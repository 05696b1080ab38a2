#include "lib/base/options.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/spelling.h"

enum { HELP_COLUMN = 26, HELP_WIDTH = 96 };

static const struct field *find_option(const struct option_set *sets, size_t set_count,
                                       const char *word, void **record, struct error *error)
{
    bool is_long = word[1] == '-';
    const char *start = word + 1 + is_long;
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    struct spelling spelling = {.typed = name};
    for (size_t s = 0; s < set_count; s++) {
        for (const struct field *field = sets[s].table; field->name; field++) {
            *record = sets[s].record;
            if (is_long ? !strcmp(field->name, name) : field->letter == name[0] && !name[1])
                return field;
            spelling_offer(&spelling, field->name);
        }
    }
    error_input(error, "unknown option '%s'; did you mean '--%s'?", word, spelling.nearest);
    return NULL;
}

/* Negative numbers and a lone dash are operands. */
static bool is_option(const char *word)
{
    return word[0] == '-' && (word[1] == '-' || isalpha((unsigned char)word[1]));
}

bool options_parse(const struct option_set *sets, size_t set_count, char **words, size_t *count,
                   struct error *error)
{
    size_t operands = 0;
    bool options_ended = false;
    for (size_t i = 0; i < *count; i++) {
        if (options_ended || !is_option(words[i])) {
            words[operands++] = words[i];
            continue;
        }
        if (!strcmp(words[i], "--")) {
            options_ended = true;
            continue;
        }
        void *record = NULL;
        const struct field *field = find_option(sets, set_count, words[i], &record, error);
        if (!field)
            return false;
        const char *equals = strchr(words[i], '=');
        if (!equals && field->type != FIELD_FLAG && i + 1 == *count)
            return error_input(error, "--%s needs a value", field->name);
        const char *value = equals ? equals + 1 : field->type == FIELD_FLAG ? "yes" : words[++i];
        if (!field_parse(field, value, record, error))
            return field->type == FIELD_INTEGER
                       ? error_at(error, "--%s (%s)", field->name, field->help)
                       : error_at(error, "--%s", field->name);
    }
    *count = operands;
    for (size_t s = 0; s < set_count; s++) {
        const struct field *missing = fields_missing(sets[s].table, sets[s].record);
        if (missing)
            return error_input(error, "--%s is required: %s", missing->name, missing->help);
    }
    return true;
}

bool options_ask_for_help(char **words, size_t count)
{
    for (size_t i = 0; i < count && strcmp(words[i], "--") != 0; i++)
        if (!strcmp(words[i], "--help") || !strcmp(words[i], "-h"))
            return true;
    return false;
}

static const char *placeholder(const struct field *field)
{
    static const char *const by_type[] = {
        [FIELD_FLAG] = "",         [FIELD_INTEGER] = "N",   [FIELD_QUANTITY] = "VALUE",
        [FIELD_DURATION] = "TIME", [FIELD_CHOICE] = "NAME", [FIELD_TEXT] = "TEXT",
        [FIELD_NUMBERS] = "LIST",  [FIELD_TEXTS] = "TEXT",
    };
    return field->placeholder ? field->placeholder : by_type[field->type];
}

static void append_wrapped(struct buffer *text, size_t column, const char *words)
{
    while (*words) {
        size_t length = strcspn(words, " ");
        if (column > HELP_COLUMN && column + length >= HELP_WIDTH) {
            buffer_puts(text, "\n");
            column = 0;
        }
        size_t gap = column < HELP_COLUMN ? HELP_COLUMN - column : 1;
        buffer_printf(text, "%*s%.*s", (int)gap, "", (int)length, words);
        column += gap + length;
        words += length + strspn(words + length, " ");
    }
    buffer_puts(text, "\n");
}

void options_describe(const struct field *table, struct buffer *text)
{
    for (const struct field *field = table; field->name; field++) {
        size_t start = text->size;
        buffer_puts(text, "  ");
        if (field->letter)
            buffer_printf(text, "-%c, ", field->letter);
        buffer_printf(text, "--%s %s ", field->name, placeholder(field));
        struct buffer help = {0};
        field_describe(field, &help);
        append_wrapped(text, text->size - start, help.data);
        buffer_free(&help);
    }
}
