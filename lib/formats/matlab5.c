/* MATLAB files of versions 5 to 7, through libmatio. */
#include <libdeflate.h>
#include <matio.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/formats/matlab.h"

enum { HEADER_BYTES = 128 };

/* Unpacks a variable to check its sum, and adds its size to *total. */
static bool check_packed(const struct source *source, uint64_t offset, size_t size, size_t *total,
                         struct error *error)
{
    void *packed = mem_resize(NULL, size, 1);
    struct libdeflate_decompressor *inflater = libdeflate_alloc_decompressor();
    enum libdeflate_result result = LIBDEFLATE_INSUFFICIENT_SPACE;
    bool ok = source_read(source, offset, size, packed, error);
    size_t room = size + 1024, unpacked = 0;
    while (ok && result == LIBDEFLATE_INSUFFICIENT_SPACE && room < MATLAB_MAX_BYTES) {
        room = MIN_OF(4 * room, MATLAB_MAX_BYTES);
        void *plain = mem_resize(NULL, room, 1);
        result = libdeflate_zlib_decompress(inflater, packed, size, plain, room, &unpacked);
        free(plain);
    }
    libdeflate_free_decompressor(inflater);
    free(packed);
    *total += unpacked;
    if (ok && result == LIBDEFLATE_INSUFFICIENT_SPACE)
        return matlab_refuse_size(error);
    return ok && (result == LIBDEFLATE_SUCCESS ||
                  error_input(error, "a compressed variable in it is damaged"));
}

/* libmatio reads a version 5 file that is cut short or garbled without complaint. */
static bool check_elements(const struct source *source, struct error *error)
{
    uint8_t header[HEADER_BYTES], tag[8];
    if (!source_read(source, 0, sizeof header, header, error))
        return false;
    struct number_type word = {'u', 4, header[126] == 'M'};
    size_t total = 0;
    for (uint64_t offset = HEADER_BYTES; offset < source->size;) {
        if (!source_read(source, offset, sizeof tag, tag, error))
            return false;
        int type = (int)MIN_OF(number_decode(tag, word), 100);
        size_t size = (size_t)number_decode(tag + 4, word);
        offset += sizeof tag;
        if (type != MAT_T_MATRIX && type != MAT_T_COMPRESSED)
            return error_input(error, "it is damaged where a variable should start");
        if (!source_holds(source, offset, size, 1, error) ||
            (type == MAT_T_COMPRESSED && !check_packed(source, offset, size, &total, error)))
            return false;
        total += type == MAT_T_MATRIX ? size : 0;
        if (total > MATLAB_MAX_BYTES)
            return matlab_refuse_size(error);
        offset += size;
    }
    return true;
}

static bool is_numeric(const matvar_t *variable)
{
    return variable->class_type >= MAT_C_DOUBLE && variable->class_type <= MAT_C_UINT64 &&
           !variable->isComplex;
}

static bool add_numbers(struct datafile *file, const matvar_t *variable, const char *name,
                        struct error *error)
{
    enum matio_classes class = variable->class_type;
    struct number_type type = NUMBER_DOUBLE;
    type.width = (uint8_t)Mat_SizeOfClass(class);
    if (class > MAT_C_SINGLE)
        type.kind = (class - MAT_C_INT8) % 2 ? 'u' : 'i';
    double bytes = type.width;
    for (int i = 0; i < variable->rank; i++)
        bytes *= (double)variable->dims[i];
    if (bytes > 0 && (!variable->data || bytes != (double)variable->nbytes))
        return error_input(error, "its variable '%s' is damaged", name);
    return matlab_add(file, name, variable->dims, variable->rank, variable->data, type, error);
}

static bool add_variable(struct datafile *file, matvar_t *variable, const char *name, int depth,
                         struct error *error)
{
    if (!variable || depth > MATLAB_DEEPEST)
        return true;
    if (is_numeric(variable))
        return add_numbers(file, variable, name, error);
    bool is_structure = variable->class_type == MAT_C_STRUCT, ok = true;
    if ((!is_structure && variable->class_type != MAT_C_CELL) || !variable->data)
        return true;
    size_t count = variable->nbytes / sizeof(matvar_t *);
    size_t fields = is_structure ? Mat_VarGetNumberOfFields(variable) : 1;
    for (size_t i = 0; ok && fields && i < count; i++) {
        struct buffer member = {0};
        buffer_puts(&member, name);
        if (count > fields)
            buffer_printf(&member, ".%zu", i / fields);
        if (is_structure)
            buffer_printf(&member, ".%s", Mat_VarGetStructFieldnames(variable)[i % fields]);
        ok = add_variable(file, ((matvar_t **)variable->data)[i], member.data, depth + 1, error);
        buffer_free(&member);
    }
    return ok;
}

static bool open_matlab(struct datafile *file, struct error *error)
{
    if (!check_elements(&file->source, error))
        return false;
    mat_t *matlab = Mat_Open(file->path, MAT_ACC_RDONLY);
    size_t count = 0, total = 0;
    char **names = matlab ? Mat_GetDir(matlab, &count) : NULL;
    if (!names || count > FORMAT_MAX_CHANNELS)
        return error_input(error, "it is cut short or damaged, or has no variables or too many");
    for (size_t i = 0; i < count; i++) {
        matvar_t *outline = names[i] && *names[i] ? Mat_VarReadInfo(matlab, names[i]) : NULL;
        if (!outline || !(is_numeric(outline) || outline->class_type == MAT_C_STRUCT ||
                          outline->class_type == MAT_C_CELL))
            continue;
        total += MIN_OF(Mat_VarGetSize(outline), MATLAB_MAX_BYTES + 1);
        if (total > MATLAB_MAX_BYTES)
            return matlab_refuse_size(error);
        matvar_t *variable = Mat_VarRead(matlab, names[i]);
        if (!variable)
            return error_input(error, "its variable '%.80s' is damaged", names[i]);
        if (!add_variable(file, variable, names[i], 0, error))
            return false;
    }
    return matlab_find_rate(file, error);
}

static bool recognise(const uint8_t *head)
{
    return matlab_version(head) == 1;
}

const struct format format_mat5 = {.name = "MATLAB 5",
                                   .extension = ".mat",
                                   .uses_library = true,
                                   .recognise = recognise,
                                   .open = open_matlab};
