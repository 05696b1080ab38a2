/* NumPy's .npy, versions 1 to 3: a Python dictionary in text, and then the array. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "lib/formats/array.h"
#include "lib/formats/format.h"

enum { LONGEST_HEADER = 10000 };

static bool recognise(const uint8_t *head)
{
    return !memcmp(head, "\x93NUMPY", 6);
}

/* What follows "'key':", or "" if that is not there. */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

static bool parse_type(const char *text, struct number_type *type, struct error *error)
{
    if (*text && strchr("<>|=", text[0]) && text[1] && strchr("biuf", text[1]) && text[2] &&
        strchr(text[1] == 'f' ? "48" : "1248", text[2]) && !isdigit((unsigned char)text[3])) {
        *type = (struct number_type){(char)(text[1] == 'b' ? 'u' : text[1]),
                                     (uint8_t)(text[2] - '0'), text[0] == '>'};
        return true;
    }
    return error_input(error, "its array is not of plain numbers, or its header is damaged; save "
                              "one of floats or integers");
}

/* Axes of length 1 are dropped. */
static bool parse_shape(const char *text, struct array *array, struct error *error)
{
    size_t lengths[2] = {1, 1}, axes = 0;
    char *at = (char *)text + (*text == '(');
    while (*text == '(' && isdigit((unsigned char)*at)) {
        size_t length = strtoull(at, &at, 10);
        at += strspn(at, "L, ");
        if (length != 1 && axes == 2)
            return error_input(error, "its array has more than two dimensions");
        if (length != 1)
            lengths[axes++] = length;
    }
    array->rows = lengths[0];
    array->columns = lengths[1];
    return (*text == '(' && *at == ')') || error_input(error, "its array's shape is damaged");
}

static bool open_npy(struct datafile *file, struct error *error)
{
    uint8_t start[12];
    char header[LONGEST_HEADER + 1] = {0};
    if (!source_read(&file->source, 0, sizeof start, start, error))
        return false;
    uint8_t width = start[6] == 1 ? 2 : 4;
    size_t length = (size_t)number_decode(start + 8, (struct number_type){'u', width, false});
    if (start[6] < 1 || start[6] > 3 || length > LONGEST_HEADER)
        return error_input(error, "its .npy header is damaged, or of an unknown version");
    struct array array = {
        .name = "", .unit = "", .layout = {.offset = 8 + width + length, .scale = 1}};
    if (!source_read(&file->source, 8 + width, length, header, error) ||
        !parse_type(value_of(header, "descr"), &array.layout.type, error) ||
        !parse_shape(value_of(header, "shape"), &array, error))
        return false;
    const char *order = value_of(header, "fortran_order");
    array.by_column = !strncmp(order, "True", 4);
    size_t count, size;
    if ((!array.by_column && strncmp(order, "False", 5) != 0) ||
        __builtin_mul_overflow(array.rows, array.columns, &count) ||
        __builtin_mul_overflow(count, array.layout.type.width, &size))
        return error_input(error, "its .npy header is damaged");
    if (!source_holds(&file->source, array.layout.offset, size, 1, error))
        return false;
    if (array.layout.offset + size < file->source.size)
        return error_input(error, "it is damaged, or holds several arrays: bytes follow the first");
    return array_add(file, &array, error) && array_find_clock(file, error);
}

const struct format format_npy = {
    .name = "NumPy", .extension = ".npy", .recognise = recognise, .open = open_npy};
