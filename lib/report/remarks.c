#include "lib/report/remarks.h"

#include "lib/analysis/warnings.h"
#include "lib/base/mem.h"
#include "lib/report/html.h"

/* Releases `remarks`. */
static void write_list(struct buffer *html, json_t *remarks, size_t block_count)
{
    const char *sentence;
    json_t *numbers;
    json_object_foreach (remarks, sentence, numbers) {
        buffer_puts(html, "<li>");
        if (json_array_size(numbers) > 0) {
            buffer_puts(html, "<b>");
            warnings_name_blocks(html, numbers, block_count);
            buffer_puts(html, ":</b> ");
        }
        html_text(html, sentence);
        buffer_puts(html, "</li>\n");
    }
    buffer_puts(html, "</ul>\n");
    json_decref(remarks);
}

void remarks_write_warnings(struct buffer *html, const json_t *summary)
{
    const json_t *blocks = json_object_get(summary, "blocks");
    const json_t *warnings = json_object_get(summary, "warnings");
    json_t *remarks = json_object();
    for (size_t i = 0; i < json_array_size(warnings); i++)
        warnings_note(remarks, json_string_value(json_array_get(warnings, i)), NULL);
    json_object_update_new(remarks, warnings_of_blocks(blocks));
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
            warnings_note(remarks, *reason ? sentence : NULL, block);
            free(sentence);
        }
    }
    buffer_puts(html, "<ul class=note>");
    write_list(html, remarks, json_array_size(blocks));
}
