/* Sentences that several blocks share, each said once: {sentence: [block numbers]}. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/base/json.h"

/* `block` is NULL for a sentence about the whole run. An empty sentence is left out. */
void warnings_note(json_t *sentences, const char *sentence, const json_t *block);
/* Of every block's `warnings`. */
json_t *warnings_of_blocks(const json_t *blocks);

/* Appends "All blocks", "Block 2" or "Blocks 0, 3–5". `numbers` is not empty. */
void warnings_name_blocks(struct buffer *text, const json_t *numbers, size_t block_count);
