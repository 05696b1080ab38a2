/*
 * Text however it was saved: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or a
 * Windows code page; LF, CRLF or CR. The result is valid UTF-8 with LF line ends, no mark and no
 * NUL, in a buffer that was empty. Lines keep their numbers.
 */
#pragma once

#include "lib/base/buffer.h"
#include "lib/base/error.h"

/* Refuses a file of more than `limit` bytes. Messages name the path. */
bool text_read(const char *path, size_t limit, struct buffer *utf8, struct error *error) MUST_CHECK;
bool text_decode(const void *bytes, size_t size, struct buffer *utf8,
                 struct error *error) MUST_CHECK;
/* The same in place, and with no copy of plain ASCII. Frees the buffer after a failure. */
bool text_decode_buffer(struct buffer *text, struct error *error) MUST_CHECK;
/* A name from a binary file's field of `size` bytes, as trimmed UTF-8. Free the result. */
char *text_label(const void *bytes, size_t size);
