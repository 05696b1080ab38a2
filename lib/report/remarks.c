#include "lib/report/remarks.h"

#include <inttypes.h>

#include "lib/base/mem.h"
#include "lib/report/html.h"

/* `remarks` maps a sentence to its blocks' numbers. `block` is NULL for the whole run. */
static void note(json_t *remarks, const char *sentence, const json_t *block)
{
    if (!sentence || !*sentence)
        return;
    if (!json_object_get(remarks, sentence))
        json_object_set_new(remarks, sentence, json_array());
    json_t *numbers = json_object_get(remarks, sentence);
    json_t *number = json_object_get(block, "block");
    if (!json_equal(json_array_get(numbers, json_array_size(numbers) - 1), number))
        json_array_append(numbers, number);
}

static int64_t number_at(const json_t *numbers, size_t index)
{
    return json_integer_value(json_array_get(numbers, index));
}

static void write_blocks(struct buffer *html, const json_t *numbers, size_t block_count)
{
    size_t count = json_array_size(numbers);
    if (count == 0)
        return;
    if (count == block_count && count > 1) {
        buffer_puts(html, "<b>All blocks:</b> ");
        return;
    }
    buffer_puts(html, count == 1 ? "<b>Block" : "<b>Blocks");
    for (size_t first = 0, last = 0; first < count; first = ++last) {
        while (last + 1 < count && number_at(numbers, last + 1) - 1 == number_at(numbers, last))
            last++;
        buffer_printf(html, "%s %" PRId64, first ? "," : "", number_at(numbers, first));
        if (last > first)
            buffer_printf(html, "–%" PRId64, number_at(numbers, last));
    }
    buffer_puts(html, ":</b> ");
}

/* Releases `remarks`. */
static void write_list(struct buffer *html, json_t *remarks, size_t block_count)
{
    const char *sentence;
    json_t *numbers;
    json_object_foreach (remarks, sentence, numbers) {
        buffer_puts(html, "<li>");
        write_blocks(html, numbers, block_count);
        html_text(html, sentence);
        buffer_puts(html, "</li>\n");
    }
    buffer_puts(html, "</ul>\n");
    json_decref(remarks);
}

static void note_warnings(json_t *remarks, const json_t *owner, const json_t *block)
{
    const json_t *warnings = json_object_get(owner, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        note(remarks, json_string_value(json_array_get(warnings, i)), block);
}

void remarks_write_warnings(struct buffer *html, const json_t *summary)
{
    json_t *remarks = json_object();
    note_warnings(remarks, summary, NULL);
    note_warnings(remarks, json_object_get(summary, "optimum"), NULL);
    const json_t *blocks = json_object_get(summary, "blocks");
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *block = json_array_get(blocks, i);
        note_warnings(remarks, block, block);
    }
    buffer_puts(html, "<h2 id=warnings>Warnings</h2>\n");
    buffer_puts(html, json_object_size(remarks) ? "<ul>" : "<p>None.</p><ul>");
    write_list(html, remarks, json_array_size(blocks));
}

void remarks_write_reasons(struct buffer *html, const json_t *summary,
                           const struct quantity *const *columns)
{
    json_t *remarks = json_object();
    const json_t *blocks = json_object_get(summary, "blocks");
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *block = json_array_get(blocks, i);
        for (const struct quantity *const *column = columns; *column; column++) {
            const char *reason = json_get_text(json_object_get(block, "reasons"), (*column)->key);
            char *sentence = mem_printf("%s is not estimated: %s", (*column)->name, reason);
            note(remarks, *reason ? sentence : NULL, block);
            free(sentence);
        }
    }
    buffer_puts(html, "<ul class=note>");
    write_list(html, remarks, json_array_size(blocks));
}
