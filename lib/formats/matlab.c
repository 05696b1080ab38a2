/* MATLAB's files, through libmatio. Runs in a worker, whose exit releases everything. */
#include <libdeflate.h>
#include <matio.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/formats/array.h"
#include "lib/formats/format.h"
#include "lib/formats/heading.h"

enum { HEADER_BYTES = 128, DEEPEST = 8 };
#define MOST_BYTES (FORMAT_MAX_VALUES * sizeof(double))

static int version_of(const uint8_t *head)
{
    if (!memcmp(head + 126, "IM", 2) && !head[124])
        return head[125];
    return !memcmp(head + 126, "MI", 2) && !head[125] ? head[124] : 0;
}

static bool too_large(struct error *error)
{
    return error_input(error, "it holds more than the limit of %zu MiB; save only what is needed",
                       MOST_BYTES >> 20);
}

/* Unpacks a variable to check its sum, and adds its size to *total. */
static bool check_packed(const struct source *source, uint64_t offset, size_t size, size_t *total,
                         struct error *error)
{
    void *packed = mem_resize(NULL, size, 1);
    struct libdeflate_decompressor *inflater = libdeflate_alloc_decompressor();
    enum libdeflate_result result = LIBDEFLATE_INSUFFICIENT_SPACE;
    bool ok = source_read(source, offset, size, packed, error);
    size_t room = size + 1024, unpacked = 0;
    while (ok && result == LIBDEFLATE_INSUFFICIENT_SPACE && room < MOST_BYTES) {
        room = MIN_OF(4 * room, MOST_BYTES);
        void *plain = mem_resize(NULL, room, 1);
        result = libdeflate_zlib_decompress(inflater, packed, size, plain, room, &unpacked);
        free(plain);
    }
    libdeflate_free_decompressor(inflater);
    free(packed);
    *total += unpacked;
    if (ok && result == LIBDEFLATE_INSUFFICIENT_SPACE)
        return too_large(error);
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
        if (total > MOST_BYTES)
            return too_large(error);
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
    size_t lengths[3] = {1, 1, 1}, axes = 0;
    for (int i = 0; i < variable->rank; i++) {
        if (variable->dims[i] != 1 && axes == 3)
            return true;
        if (variable->dims[i] != 1)
            lengths[axes++] = variable->dims[i];
    }
    enum matio_classes class = variable->class_type;
    struct number_type type = NUMBER_DOUBLE;
    type.width = (uint8_t)Mat_SizeOfClass(class);
    if (class > MAT_C_SINGLE)
        type.kind = (class - MAT_C_INT8) % 2 ? 'u' : 'i';
    double bytes = (double)lengths[0] * (double)lengths[1] * (double)lengths[2] * type.width;
    if (bytes > 0 && (!variable->data || bytes != (double)variable->nbytes))
        return error_input(error, "its variable '%s' is damaged", name);
    struct heading heading = heading_parse(name, name + strlen(name));
    struct array array = {.name = name,
                          .unit = *heading.name ? heading.unit : "",
                          .rows = lengths[0] * (bytes > 0),
                          .columns = lengths[1],
                          .by_column = true,
                          .layout = {.memory = variable->data, .type = type, .scale = 1}};
    if (axes < 3 || bytes == 0)
        return array_add(file, &array, error);
    /* Samples by channels by sweeps, as abfload gives them. */
    for (size_t i = 0; i < lengths[1]; i++) {
        char *own = mem_printf("%s.%zu", name, i);
        struct channel *channel = format_add_channel(file, own, array.unit, error);
        free(own);
        if (!channel)
            return false;
        channel->sweeps = lengths[2];
        channel->samples = lengths[0] * lengths[2];
        channel->layout = array.layout;
        channel->layout.first = i * lengths[0];
        channel->layout.step = 1;
        channel->layout.sweep_step = lengths[0] * lengths[1];
    }
    return true;
}

/* Members are named "cell.spikes", and the elements of an array of cells or structures "trial.0". */
static bool add_variable(struct datafile *file, matvar_t *variable, const char *name, int depth,
                         struct error *error)
{
    if (!variable || depth > DEEPEST)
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

/* A lone number called fs or sampling_rate; one under 1000 might be in kHz, and is not trusted. */
static void apply_rate(struct datafile *file)
{
    double rate_hz = 0;
    for (size_t i = 0; i < file->channel_count; i++) {
        const struct channel *channel = &file->channels[i];
        if (channel->samples != 1 || !heading_mentions(channel->name, "fs rate samplerate srate"))
            continue;
        double value = number_decode(channel->layout.memory, channel->layout.type);
        if (value >= 1000)
            rate_hz = rate_hz == 0 || rate_hz == value ? value : -1;
    }
    for (size_t i = 0; rate_hz > 0 && i < file->channel_count; i++)
        if (file->channels[i].samples > 1)
            file->channels[i].rate_hz = rate_hz;
}

static bool open_any(struct datafile *file, struct error *error)
{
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
        total += MIN_OF(Mat_VarGetSize(outline), MOST_BYTES + 1);
        if (total > MOST_BYTES)
            return too_large(error);
        matvar_t *variable = Mat_VarRead(matlab, names[i]);
        if (!variable)
            return error_input(error, "its variable '%.80s' is damaged", names[i]);
        if (!add_variable(file, variable, names[i], 0, error))
            return false;
    }
    apply_rate(file);
    return array_find_clock(file, error);
}

static bool open_5(struct datafile *file, struct error *error)
{
    return check_elements(&file->source, error) && open_any(file, error);
}

static bool recognise_5(const uint8_t *head)
{
    return version_of(head) == 1;
}

static bool recognise_73(const uint8_t *head)
{
    return version_of(head) == 2;
}

const struct format format_mat5 = {.name = "MATLAB 5",
                                   .extension = ".mat",
                                   .uses_library = true,
                                   .recognise = recognise_5,
                                   .open = open_5};
const struct format format_mat73 = {
    .name = "MATLAB 7.3", .uses_library = true, .recognise = recognise_73, .open = open_any};
