/* Axon Binary Files, versions 1 and 2. They are little-endian, and point in blocks of 512 bytes. */
#include <math.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/formats/format.h"

enum { BLOCK = 512, MOST_INPUTS = 16, MOST_STRING_BYTES = 1 << 20 };

enum mode { MODE_VARIABLE_EVENTS = 1, MODE_GAP_FREE = 3, MODE_LAST = 5 };

struct input {
    char name[64], unit[32];
    double gain, offset; /* volts at the converter for each unit; units */
};

/* What both versions say. Counts of samples cover all inputs, which are interleaved. */
struct recording {
    int64_t mode, data_format;
    uint64_t data_offset, synch_offset;
    int64_t samples, episodes, episode_samples, synch_count, input_count;
    double interval_us; /* between one input's samples */
    double volts_per_count;
    struct input inputs[MOST_INPUTS];
};

static int64_t integer_at(const uint8_t *bytes, size_t offset, uint8_t width)
{
    return (int64_t)number_decode(bytes + offset, (struct number_type){'i', width, false});
}

static double float_at(const uint8_t *bytes, size_t offset)
{
    return number_widen((float)number_decode(bytes + offset, (struct number_type){'f', 4, false}));
}

static uint64_t block_at(const uint8_t *bytes, size_t offset)
{
    return BLOCK * (uint64_t)(uint32_t)integer_at(bytes, offset, 4);
}

static bool damaged(struct error *error, const char *what)
{
    return error_input(error, "its ABF header is damaged: %s", what);
}

static bool read_sweep_starts(const struct source *source, const struct recording *recording,
                              size_t **starts, struct error *error)
{
    size_t count = (size_t)recording->synch_count, inputs = (size_t)recording->input_count;
    *starts = mem_alloc(count + 1, sizeof **starts);
    for (size_t i = 0; i < count; i++) {
        uint8_t entry[8];
        if (!source_read(source, recording->synch_offset + 8 * i, 8, entry, error))
            return false;
        int64_t length = integer_at(entry, 4, 4);
        if (length <= 0 || length % recording->input_count)
            return damaged(error, "a sweep has an impossible length");
        (*starts)[i + 1] = (*starts)[i] + (size_t)length / inputs;
    }
    return (*starts)[count] * inputs == (size_t)recording->samples ||
           damaged(error, "its sweeps do not add up to its samples");
}

static bool add_input(struct datafile *file, const struct recording *recording, size_t index,
                      size_t sweeps, const size_t *starts, struct error *error)
{
    const struct input *input = &recording->inputs[index];
    struct channel *channel = format_add_channel(file, input->name, input->unit, error);
    if (!channel)
        return false;
    /* The interval has single precision, so 30 kHz would otherwise read as 30000.001 Hz. */
    double rate_hz = 1e6 / recording->interval_us;
    channel->rate_hz = fabs(round(rate_hz) / rate_hz - 1) < 2e-7 ? round(rate_hz) : rate_hz;
    channel->kind = CHANNEL_SIGNAL;
    channel->samples = (size_t)(recording->samples / recording->input_count);
    channel->sweeps = sweeps;
    channel->sweep_starts = starts ? mem_copy(starts, sweeps + 1, sizeof *starts) : NULL;
    channel->layout = (struct layout){.offset = recording->data_offset,
                                      .type = {'f', 4, false},
                                      .first = index,
                                      .step = (size_t)recording->input_count,
                                      .scale = 1};
    if (recording->data_format)
        return true;
    channel->layout.type = (struct number_type){'i', 2, false};
    channel->layout.scale = recording->volts_per_count / input->gain;
    channel->layout.shift = input->offset;
    return (isnormal(channel->layout.scale) && isfinite(input->offset)) ||
           damaged(error, "a channel's gain is zero or not a number");
}

static bool add_inputs(struct datafile *file, const struct recording *recording,
                       struct error *error)
{
    if (recording->mode < 1 || recording->mode > MODE_LAST || (recording->data_format & ~1))
        return damaged(error, "unknown acquisition mode or sample format");
    if (!(recording->interval_us >= 1e-2 && recording->interval_us <= 1e9))
        return damaged(error, "the sampling interval is impossible");
    if (!recording->samples)
        return error_input(error, "it holds no samples: it is a protocol, or was never closed");
    if (recording->samples < 0 || recording->samples % recording->input_count)
        return damaged(error, "the samples do not divide among the channels");
    if (!source_holds(&file->source, recording->data_offset, (uint64_t)recording->samples,
                      recording->data_format ? 4 : 2, error) ||
        (recording->synch_count && !source_holds(&file->source, recording->synch_offset,
                                                 (uint64_t)recording->synch_count, 8, error)))
        return false;
    if (recording->data_offset < BLOCK)
        return damaged(error, "the samples lie inside it");

    size_t sweeps = recording->mode == MODE_GAP_FREE ? 1 : (size_t)recording->episodes;
    size_t *starts = NULL;
    bool ok = true;
    bool is_regular = recording->mode != MODE_VARIABLE_EVENTS && recording->episodes > 0 &&
                      recording->episodes * recording->episode_samples == recording->samples &&
                      recording->episode_samples % recording->input_count == 0;
    if (recording->mode != MODE_GAP_FREE && !is_regular) {
        sweeps = (size_t)recording->synch_count;
        ok = read_sweep_starts(&file->source, recording, &starts, error);
    }
    for (size_t i = 0; ok && i < (size_t)recording->input_count; i++)
        ok = add_input(file, recording, i, sweeps, starts, error);
    free(starts);
    return ok;
}

static bool check_input_count(const struct recording *recording, struct error *error)
{
    return (recording->input_count >= 1 && recording->input_count <= MOST_INPUTS) ||
           damaged(error, "the number of channels is not from 1 to 16");
}

/* Version 1 keeps each property in an array of its own, indexed by physical input. */
static void read_input_1(const uint8_t *header, size_t adc, bool is_extended, struct input *input)
{
    memcpy(input->name, header + 442 + 10 * adc, 10);
    memcpy(input->unit, header + 602 + 8 * adc, 8);
    input->gain = float_at(header, 730 + 4 * adc) * float_at(header, 922 + 4 * adc) *
                  float_at(header, 1050 + 4 * adc);
    input->offset = float_at(header, 986 + 4 * adc) - float_at(header, 1114 + 4 * adc);
    /* The gain that the amplifier telegraphed moved when the header grew, in version 1.6. */
    if (is_extended && integer_at(header, 4512 + 2 * adc, 2) == 1)
        input->gain *= float_at(header, 4576 + 4 * adc);
    if (!is_extended && integer_at(header, 262, 2) && integer_at(header, 264, 2) == (int64_t)adc)
        input->gain *= float_at(header, 268);
}

static bool open_1(struct datafile *file, struct error *error)
{
    enum { SHORT_HEADER = 2048, LONG_HEADER = 5120 };
    uint8_t header[LONG_HEADER];
    if (!source_read(&file->source, 0, SHORT_HEADER, header, error))
        return false;
    double version = float_at(header, 4);
    bool is_extended = version >= 1.6 && block_at(header, 40) >= LONG_HEADER;
    if (!(version >= 1 && version < 2) || block_at(header, 40) < SHORT_HEADER)
        return damaged(error, "unknown version, or samples inside the header");
    if (is_extended && !source_read(&file->source, 0, LONG_HEADER, header, error))
        return false;
    struct recording recording = {
        .mode = integer_at(header, 8, 2),
        .samples = integer_at(header, 10, 4),
        .episodes = integer_at(header, 16, 4),
        .synch_offset = block_at(header, 92),
        .synch_count = integer_at(header, 96, 4),
        .data_format = integer_at(header, 100, 2),
        .input_count = integer_at(header, 120, 2),
        .episode_samples = integer_at(header, 138, 4),
        .volts_per_count = float_at(header, 244) / (double)integer_at(header, 252, 4),
    };
    uint64_t ignored = (uint16_t)integer_at(header, 14, 2);
    recording.data_offset = block_at(header, 40) + ignored * (recording.data_format ? 4 : 2);
    recording.interval_us = float_at(header, 122) * (double)recording.input_count;
    if (!check_input_count(&recording, error))
        return false;
    double second_interval_us = float_at(header, 126);
    if (recording.mode == MODE_LAST && second_interval_us != 0 &&
        second_interval_us != float_at(header, 122))
        return error_input(error, "its sampling rate changes within each sweep (a split clock); "
                                  "export the part you need from Clampfit");
    for (size_t i = 0; i < (size_t)recording.input_count; i++) {
        int64_t adc = integer_at(header, 410 + 2 * i, 2);
        if (adc < 0 || adc >= MOST_INPUTS)
            return damaged(error, "a channel has no physical input");
        read_input_1(header, (size_t)adc, is_extended, &recording.inputs[i]);
    }
    return add_inputs(file, &recording, error);
}

struct section {
    uint64_t offset, entry_size;
    int64_t count;
};

static struct section section_at(const uint8_t *header, size_t index)
{
    const uint8_t *entry = header + 76 + 16 * index;
    /* A count too large for any file is still too large once it is clipped. */
    double count = number_decode(entry + 8, (struct number_type){'u', 8, false});
    return (struct section){block_at(entry, 0), (uint32_t)integer_at(entry, 4, 4),
                            (int64_t)fmin(count, 0x1p60)};
}

/* Strings count from 1, and each ends in a NUL. They follow a header of 44 bytes. */
static void copy_string(const char *strings, size_t size, int64_t number, char *text, size_t room)
{
    size_t at = 44;
    for (; number > 1 && at < size; number--)
        at += strlen(strings + at) + 1;
    if (number == 1 && at < size)
        memcpy(text, strings + at, strnlen(strings + at, room - 1));
}

static bool read_inputs_2(const struct source *source, struct section inputs, struct section names,
                          struct recording *recording, struct error *error)
{
    uint8_t entry[82];
    if (inputs.entry_size < sizeof entry || names.entry_size > MOST_STRING_BYTES)
        return damaged(error, "a section has an impossible size");
    char *strings = mem_alloc(names.entry_size + 1, 1);
    bool ok = source_read(source, names.offset, names.entry_size, strings, error);
    for (size_t i = 0; ok && i < (size_t)inputs.count; i++) {
        ok = source_read(source, inputs.offset + i * inputs.entry_size, sizeof entry, entry, error);
        if (!ok)
            break;
        struct input *input = &recording->inputs[i];
        input->gain = float_at(entry, 28) * float_at(entry, 40) * float_at(entry, 48) *
                      (integer_at(entry, 2, 2) ? float_at(entry, 6) : 1);
        input->offset = float_at(entry, 44) - float_at(entry, 52);
        copy_string(strings, names.entry_size, integer_at(entry, 74, 4), input->name,
                    sizeof input->name);
        copy_string(strings, names.entry_size, integer_at(entry, 78, 4), input->unit,
                    sizeof input->unit);
    }
    free(strings);
    return ok;
}

static bool open_2(struct datafile *file, struct error *error)
{
    enum { PROTOCOL = 0, INPUTS = 1, STRINGS = 9, DATA = 10, SYNCH = 15 };
    uint8_t header[BLOCK], protocol[122];
    if (!source_read(&file->source, 0, sizeof header, header, error) ||
        !source_read(&file->source, section_at(header, PROTOCOL).offset, sizeof protocol, protocol,
                     error))
        return false;
    struct section data = section_at(header, DATA), synch = section_at(header, SYNCH);
    struct recording recording = {
        .mode = integer_at(protocol, 0, 2),
        .interval_us = float_at(protocol, 2),
        .episode_samples = integer_at(protocol, 22, 4),
        .volts_per_count = float_at(protocol, 110) / (double)integer_at(protocol, 118, 4),
        .episodes = integer_at(header, 12, 4),
        .data_format = integer_at(header, 30, 2),
        .input_count = section_at(header, INPUTS).count,
        .data_offset = data.offset,
        .samples = data.count,
        .synch_offset = synch.offset,
        .synch_count = synch.count,
    };
    if (protocol[6] && integer_at(protocol, 10, 4) > 1)
        return error_input(error, "it was saved with pCLAMP's compression, which cannot be read");
    if (data.count && data.entry_size != (recording.data_format ? 4 : 2))
        return damaged(error, "the samples' size is not that of their format");
    return check_input_count(&recording, error) &&
           read_inputs_2(&file->source, section_at(header, INPUTS), section_at(header, STRINGS),
                         &recording, error) &&
           add_inputs(file, &recording, error);
}

/* Text may start with these letters too, but holds no zero byte so soon after. */
static bool recognise_1(const uint8_t *head)
{
    return !memcmp(head, "ABF ", 4) && !head[9];
}

static bool recognise_2(const uint8_t *head)
{
    return !memcmp(head, "ABF2", 4) && head[7] < '\t';
}

const struct format format_abf1 = {.name = "ABF1", .recognise = recognise_1, .open = open_1};
const struct format format_abf2 = {
    .name = "ABF2", .extension = ".abf", .recognise = recognise_2, .open = open_2};
