#include "lib/wire/request.h"

#include <math.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/config/section.h"
#include "lib/formats/spike_file.h"
#include "lib/formats/text.h"
#include "lib/formats/waveform.h"
#include "lib/wire/message.h"

enum { MAX_OVERRIDES = 1000, MAX_VALUES = WIRE_MAX_REQUEST / sizeof(double) };
#define LARGEST_WAVEFORM_NS 1e5

bool request_decode(struct request *request, const void *frame, size_t size, struct error *error)
{
    *request = (struct request){0};
    size_t json_size = size ? strnlen(frame, size) : 0;
    if (size > WIRE_MAX_REQUEST || json_size > WIRE_MAX_JSON)
        return error_input(error, "the request is too large: the limit is %d MiB, of which %d JSON",
                           WIRE_MAX_REQUEST >> 20, WIRE_MAX_JSON >> 20);
    json_error_t cause;
    request->json = json_loadb(size ? frame : "", json_size, JSON_REJECT_DUPLICATES, &cause);
    if (!request->json)
        return error_input(error, "the request is not JSON: %s", cause.text);
    if (json_size < size)
        buffer_append(&request->values, (const char *)frame + json_size + 1, size - json_size - 1);
    return json_is_object(request->json) || error_input(error, "a request is a JSON object");
}

void request_encode(const struct request *request, struct buffer *frame)
{
    char *text = message_encode(request->json);
    buffer_append(frame, text, strlen(text) + (request->values.size > 0));
    buffer_append(frame, request->values.data, request->values.size);
    free(text);
}

void request_free(struct request *request)
{
    json_decref(request->json);
    buffer_free(&request->values);
    request->json = NULL;
}

bool request_number(const json_t *json, const char *key, double min, double max, double *value,
                    struct error *error)
{
    const json_t *member = json_object_get(json, key);
    if (!member || json_is_null(member))
        return true;
    double number = json_get_number(json, key);
    if (!(number >= min && number <= max))
        return error_input(error, "'%s' must be a number from %.16g to %.16g", key, min, max);
    *value = number;
    return true;
}

bool request_integer(const json_t *json, const char *key, int64_t *value, struct error *error)
{
    double number = NAN;
    if (!request_number(json, key, 0, 0x1p53 - 1, &number, error))
        return false;
    if (isnan(number))
        return true;
    *value = (int64_t)number;
    return number == floor(number) || error_input(error, "'%s' must be a whole number", key);
}

static bool is_train(const struct section *section)
{
    return !strcmp(section->schema->kind, "train");
}

static bool read_train(struct source_file *file, const char *path, int64_t duration_ns,
                       struct error *error)
{
    struct spike_file_options options = {.unit = file->unit, .expected_ns = duration_ns};
    struct spikes spikes = {0};
    bool ok = spike_file_read(path, &options, &spikes, error);
    file->values = (struct numbers){mem_alloc(spikes.count, sizeof(double)), spikes.count};
    for (size_t i = 0; i < spikes.count; i++)
        file->values.values[i] = ns_to_s(spikes.t_ns[i]);
    spikes_free(&spikes);
    return ok;
}

static bool read_waveform(struct source_file *file, const char *path, struct error *error)
{
    struct waveform waveform;
    if (!waveform_read(path, DIM_CONDUCTANCE, file->unit, file->rate_hz, &waveform, error))
        return false;
    file->values = (struct numbers){waveform.values, waveform.count};
    file->rate_hz = waveform.rate_hz;
    return true;
}

static bool pack_file(struct request *request, struct protocol *protocol, struct source_file *file,
                      const struct section *section, struct error *error)
{
    char *path = entry_path(&protocol->document, section_entry(section, "file"), file->path);
    bool ok = is_train(section)
                  ? read_train(file, path,
                               protocol_train(protocol, section->name, error)->duration_ns, error)
                  : read_waveform(file, path, error);
    free(path);
    size_t offset = request->values.size / sizeof(double);
    if (ok && offset + file->values.count > MAX_VALUES - WIRE_MAX_JSON / sizeof(double) / 4)
        ok = error_input(error, "a protocol's files may hold 8 million values between them");
    if (!ok)
        return section_blame(section, "file", error);
    buffer_append(&request->values, file->values.values, file->values.count * sizeof(double));
    json_array_append_new(json_object_get(request->json, "data"),
                          json_pack("{so so sI sI so}", "section", json_text(section->title),
                                    "file", json_text(file->path), "offset", (json_int_t)offset,
                                    "count", (json_int_t)file->values.count, "rate_hz",
                                    json_finite(file->rate_hz)));
    return true;
}

bool request_pack(struct request *request, const char *path, const struct texts *overrides,
                  struct error *error)
{
    *request = (struct request){0};
    struct buffer text = {0};
    if (!text_read(path, DOCUMENT_MAX_BYTES, &text, error))
        return false;
    struct protocol *protocol = protocol_parse(path, text.data ? text.data : "", overrides, error);
    buffer_free(&text);
    if (!protocol)
        return false;
    request->json = json_pack("{ss si so s[]}", "command", "run", "version", WIRE_VERSION,
                              "protocol", document_source(&protocol->document), "data");
    struct source_file *file;
    struct section *section;
    bool ok = true;
    for (size_t i = 0; ok && (file = protocol_file(protocol, i, &section)); i++)
        ok = pack_file(request, protocol, file, section, error);
    ok = ok && protocol_prepare(protocol, 0, error);
    protocol_free(protocol);
    if (!ok)
        request_free(request);
    return ok;
}

static bool unpack_values(const struct request *request, const json_t *data, size_t room,
                          struct numbers *values, struct error *error)
{
    const json_t *list = json_object_get(data, "values");
    int64_t offset = 0, count = (int64_t)json_array_size(list);
    if (!list && (!request_integer(data, "offset", &offset, error) ||
                  !request_integer(data, "count", &count, error)))
        return false;
    if (!list && (size_t)(offset + count) > request->values.size / sizeof(double))
        return error_input(error, "'offset' and 'count' reach past the end of the request");
    if ((size_t)count > room)
        return error_input(error, "a protocol's files may hold 8 million values between them");
    *values = (struct numbers){mem_alloc((size_t)count, sizeof(double)), (size_t)count};
    for (size_t i = 0; i < values->count; i++) {
        double *value = &values->values[i];
        const json_t *item = json_array_get(list, i);
        if (list)
            *value = json_is_number(item) ? json_number_value(item) : NAN;
        else
            memcpy(value, request->values.data + ((size_t)offset + i) * sizeof *value,
                   sizeof *value);
        if (!isfinite(*value))
            return error_input(error, "value %zu is not a finite number", i + 1);
    }
    return true;
}

static bool check_waveform(const struct source_file *file, struct error *error)
{
    if (isnan(file->rate_hz) || !file->values.count)
        return error_input(error, "a waveform needs values, and their 'rate_hz'");
    for (size_t i = 0; i < file->values.count; i++)
        if (fabs(file->values.values[i]) > LARGEST_WAVEFORM_NS)
            return error_input(error, "%g nS is beyond the limit of 100 µS; is the unit right?",
                               file->values.values[i]);
    return true;
}

static bool unpack_file(const struct request *request, struct source_file *file,
                        const struct section *section, size_t room, struct error *error)
{
    const json_t *all = json_object_get(request->json, "data");
    for (size_t i = 0; i < json_array_size(all); i++) {
        const json_t *data = json_array_get(all, i);
        if (json_text_is(data, "section", section->title))
            return unpack_values(request, data, room, &file->values, error) &&
                   (is_train(section) ||
                    (request_number(data, "rate_hz", 0.01, 1e6, &file->rate_hz, error) &&
                     check_waveform(file, error)));
    }
    return error_input(error, "the request has no data for [%s], and the daemon opens no files",
                       section->title);
}

static struct protocol *parse_protocol(const json_t *source, struct error *error)
{
    const json_t *set = json_object_get(source, "set");
    bool ok = json_is_string(json_object_get(source, "text")) && (!set || json_is_array(set)) &&
              json_array_size(set) <= MAX_OVERRIDES;
    struct texts overrides = {0};
    for (size_t i = 0; ok && i < json_array_size(set); i++)
        if ((ok = json_is_string(json_array_get(set, i))))
            texts_add(&overrides, json_string_value(json_array_get(set, i)));
    char *name = mem_printf("%.300s", json_get_text(source, "name"));
    struct protocol *protocol = NULL;
    if (ok)
        protocol = protocol_parse(*name ? name : "protocol", json_get_text(source, "text"),
                                  &overrides, error);
    else
        error_input(error, "'protocol' needs 'text', and 'set' is a list of at most %d strings",
                    MAX_OVERRIDES);
    free(name);
    texts_free(&overrides);
    return protocol;
}

struct protocol *request_unpack(const struct request *request, struct error *error)
{
    struct protocol *protocol = parse_protocol(json_object_get(request->json, "protocol"), error);
    struct source_file *file;
    struct section *section;
    size_t room = MAX_VALUES;
    for (size_t i = 0; protocol && (file = protocol_file(protocol, i, &section)); i++) {
        if (!unpack_file(request, file, section, room, error)) {
            section_locate(section, "file", error);
            protocol_free(protocol);
            return NULL;
        }
        room -= file->values.count;
    }
    return protocol;
}
