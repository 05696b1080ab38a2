#include "lib/analysis/warnings.h"

#include <inttypes.h>

void warnings_note(json_t *sentences, const char *sentence, const json_t *block)
{
    if (!sentence || !*sentence)
        return;
    if (!json_object_get(sentences, sentence))
        json_object_set_new(sentences, sentence, json_array());
    json_t *numbers = json_object_get(sentences, sentence);
    json_t *number = json_object_get(block, "block");
    if (!json_equal(json_array_get(numbers, json_array_size(numbers) - 1), number))
        json_array_append(numbers, number);
}

json_t *warnings_of_blocks(const json_t *blocks)
{
    json_t *sentences = json_object();
    for (size_t b = 0; b < json_array_size(blocks); b++) {
        const json_t *block = json_array_get(blocks, b);
        const json_t *warnings = json_object_get(block, "warnings");
        for (size_t i = 0; i < json_array_size(warnings); i++)
            warnings_note(sentences, json_string_value(json_array_get(warnings, i)), block);
    }
    return sentences;
}

static uint64_t number_at(const json_t *numbers, size_t index)
{
    return (uint64_t)json_integer_value(json_array_get(numbers, index));
}

void warnings_name_blocks(struct buffer *text, const json_t *numbers, size_t block_count)
{
    size_t count = json_array_size(numbers);
    if (count == block_count && count > 1) {
        buffer_puts(text, "All blocks");
        return;
    }
    buffer_puts(text, count == 1 ? "Block" : "Blocks");
    for (size_t first = 0, last = 0; first < count; first = ++last) {
        while (last + 1 < count && number_at(numbers, last + 1) == number_at(numbers, last) + 1)
            last++;
        buffer_printf(text, "%s %" PRIu64, first ? "," : "", number_at(numbers, first));
        if (last > first)
            buffer_printf(text, "–%" PRIu64, number_at(numbers, last));
    }
}
