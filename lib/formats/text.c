#include "lib/formats/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

#include "lib/base/fs.h"
#include "lib/base/mem.h"

static bool convert(const char *encoding, const void *bytes, size_t size, struct buffer *utf8)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    char *in = (char *)bytes;
    bool ok = true;
    while (ok && size) {
        char chunk[1 << 14], *out = chunk;
        size_t room = sizeof chunk;
        ok = iconv(converter, &in, &size, &out, &room) != (size_t)-1 || errno == E2BIG;
        buffer_append(utf8, chunk, sizeof chunk - room);
    }
    iconv_close(converter);
    if (!ok)
        buffer_free(utf8);
    return ok;
}

/* The length of the well-formed character that starts with a byte above 127, or 0. */
static size_t sequence_length(const uint8_t *at, size_t left)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = *at >= 0xf8 ? 0 : *at >= 0xf0 ? 4 : *at >= 0xe0 ? 3 : *at >= 0xc0 ? 2 : 0;
    if (!length || length > left)
        return 0;
    uint32_t code = *at & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    return code < least[length] || code > 0x10ffff || (code >> 11) == 0x1b ? 0 : length;
}

/*
 * Western Windows, except that two bytes mean what they do on a Greek Windows and a Japanese or
 * Chinese one spells them with two: nobody writes "MÙ" or "ƒÊs".
 */
static size_t append_legacy(const uint8_t *start, const uint8_t *at, size_t left,
                            struct buffer *utf8)
{
    static const char *const pairs[][2] = {
        {"\x83\xca", "µ"}, {"\x83\xb6", "Ω"}, {"\xa6\xcc", "µ"}, {"\xa6\xb8", "Ω"}};
    for (size_t i = 0; left >= 2 && i < COUNT_OF(pairs); i++) {
        if (!memcmp(at, pairs[i][0], 2)) {
            buffer_puts(utf8, pairs[i][1]);
            return 2;
        }
    }
    bool after_prefix = at > start && at[-1] && strchr("kMG", at[-1]);
    bool starts_word = at == start || at[-1] < 'A' || at[-1] == '[';
    if (after_prefix && (*at == 0xd9 || *at == 0xbd || *at == 0xea))
        buffer_puts(utf8, "Ω"); /* Greek Windows, Mac Roman, DOS */
    else if (starts_word && left >= 2 && at[1] && strchr("sSVAmMF", at[1]) &&
             (*at == 0xec || *at == 0xe6))
        buffer_puts(utf8, "µ"); /* Greek Windows, DOS */
    else {
        static const uint16_t windows[32] = {
            0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
            0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd, 0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
            0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178};
        unsigned code = *at < 0xa0 ? windows[*at - 0x80] : *at;
        uint8_t coded[] = {0xe0 | code >> 12, 0x80 | (code >> 6 & 0x3f), 0x80 | (code & 0x3f)};
        if (code < 0x800)
            coded[1] |= 0x40;
        buffer_append(utf8, coded + (code < 0x800), code < 0x800 ? 2 : 3);
    }
    return 1;
}

static bool is_plain(uint8_t byte)
{
    return ((int8_t)byte >= ' ') | (byte == '\n') | (byte == '\t');
}

enum { BLOCK = 64 };

/* Has no branch, so that it is vectorised. */
static bool is_plain_block(const uint8_t *bytes)
{
    uint8_t others = 0;
    for (size_t i = 0; i < BLOCK; i++)
        others |= !is_plain(bytes[i]);
    return !others;
}

static const uint8_t *plain_end(const uint8_t *at, const uint8_t *end)
{
    while (end - at >= BLOCK && is_plain_block(at))
        at += BLOCK;
    while (at < end && is_plain(*at))
        at++;
    return at;
}

/* Character by character, since a file edited on two machines can hold both kinds. */
static bool append_plain(const uint8_t *start, size_t size, struct buffer *utf8)
{
    const uint8_t *at = start, *end = start + size;
    while (end > at && (end[-1] == 0x1a || !end[-1])) /* DOS's end of file, and padding */
        end--;
    if (start + size - end > 2)
        return false;
    buffer_append(utf8, "", 0);
    while (at < end) {
        const uint8_t *run = at;
        at = plain_end(at, end);
        buffer_append(utf8, run, (size_t)(at - run));
        size_t left = (size_t)(end - at);
        if (!left)
            break;
        if (*at == '\r') {
            if (left >= 3 && !memcmp(at, "\r\r\n", 3)) /* Python's csv module on Windows */
                at++;
            if (++at == end || *at != '\n')
                buffer_puts(utf8, "\n");
        } else if (!*at || (*at < '\a'))
            return false;
        else if (*at < ' ') {
            buffer_puts(utf8, " ");
            at++;
        } else {
            size_t length = sequence_length(at, left);
            if (length != 3 || memcmp(at, "\xef\xbb\xbf", 3) != 0)
                buffer_append(utf8, at, length);
            at += length ? length : append_legacy(start, at, left, utf8);
        }
    }
    return true;
}

/* Without a mark, wide text shows by where its zero bytes lie. */
static const char *wide_encoding(const uint8_t *bytes, size_t size)
{
    if (size >= 4 && !memcmp(bytes, "\xff\xfe\0\0", 4))
        return "UTF-32LE";
    if (size >= 4 && !memcmp(bytes, "\0\0\xfe\xff", 4))
        return "UTF-32BE";
    if (size >= 2 && !memcmp(bytes, "\xff\xfe", 2))
        return "UTF-16LE";
    if (size >= 2 && !memcmp(bytes, "\xfe\xff", 2))
        return "UTF-16BE";
    size_t zeros[2] = {0}, sample = MIN_OF(size, 1024);
    for (size_t i = 0; i < sample; i++)
        zeros[i % 2] += !bytes[i];
    if (zeros[1] > sample / 4 && zeros[0] <= sample / 16)
        return "UTF-16LE";
    return zeros[0] > sample / 4 && zeros[1] <= sample / 16 ? "UTF-16BE" : NULL;
}

bool text_decode(const void *bytes, size_t size, struct buffer *utf8, struct error *error)
{
    if (size >= 4 && (!memcmp(bytes, "PK\3\4", 4) || !memcmp(bytes, "\xd0\xcf\x11\xe0", 4)))
        return error_input(error, "this is a workbook, document or archive; save it as CSV or "
                                  "plain text, or unpack it");
    if (size >= 5 && !memcmp(bytes, "{\\rtf", 5))
        return error_input(error, "this is rich text; save it as plain text");
    struct buffer narrow = {0};
    const char *encoding = wide_encoding(bytes, size);
    if (encoding && !convert(encoding, bytes, size, &narrow))
        return error_input(error, "it starts as %s text, but is damaged or cut short", encoding);
    bool ok = encoding ? append_plain((const uint8_t *)narrow.data, narrow.size, utf8)
                       : append_plain(bytes, size, utf8);
    buffer_free(&narrow);
    if (!ok)
        buffer_free(utf8);
    return ok || error_input(error, "it holds binary data: it is damaged, or not a kind of file "
                                    "that can be read here");
}

bool text_decode_buffer(struct buffer *text, struct error *error)
{
    struct buffer raw = *text;
    const uint8_t *bytes = (const uint8_t *)raw.data;
    if (plain_end(bytes, bytes + raw.size) == bytes + raw.size && *bytes != '{')
        return true;
    *text = (struct buffer){0};
    bool ok = text_decode(raw.data, raw.size, text, error);
    buffer_free(&raw);
    return ok;
}

bool text_read(const char *path, size_t limit, struct buffer *utf8, struct error *error)
{
    return fs_read(path, limit, utf8, error) &&
           (text_decode_buffer(utf8, error) || error_at(error, "%s", path));
}

char *text_label(const void *bytes, size_t size)
{
    const char *start = bytes;
    size = strnlen(start, size);
    while (size && (uint8_t)start[size - 1] <= ' ')
        size--;
    for (; size && (uint8_t)*start <= ' '; size--)
        start++;
    struct buffer label = {0};
    if (append_plain((const uint8_t *)start, size, &label))
        return label.data;
    buffer_free(&label);
    return mem_strdup("");
}
