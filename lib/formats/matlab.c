#include "lib/formats/matlab.h"

#include <string.h>

#include "lib/base/mem.h"
#include "lib/formats/array.h"
#include "lib/formats/heading.h"

int matlab_version(const uint8_t *head)
{
    if (!memcmp(head + 126, "IM", 2) && !head[124])
        return head[125];
    return !memcmp(head + 126, "MI", 2) && !head[125] ? head[124] : 0;
}

bool matlab_refuse_size(struct error *error)
{
    return error_input(error, "it holds more than the limit of %zu MiB; save only what is needed",
                       MATLAB_MAX_BYTES >> 20);
}

bool matlab_add(struct datafile *file, const char *name, const size_t *dimensions, int rank,
                const void *values, struct number_type type, struct error *error)
{
    size_t lengths[3] = {1, 1, 1}, axes = 0;
    for (int i = 0; i < rank; i++) {
        if (dimensions[i] != 1 && axes == 3)
            return true;
        if (dimensions[i] != 1)
            lengths[axes++] = dimensions[i];
    }
    struct heading heading = heading_parse(name, name + strlen(name));
    struct array array = {.name = name,
                          .unit = *heading.name ? heading.unit : "",
                          .rows = lengths[0] * (lengths[2] > 0),
                          .columns = lengths[1],
                          .by_column = true,
                          .layout = {.memory = values, .type = type, .scale = 1}};
    if (axes < 3 || !array.rows || !array.columns)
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

/* A lone number called fs or sampling_rate; one under 1000 might be in kHz, and is not trusted. */
bool matlab_find_rate(struct datafile *file, struct error *error)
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
    return array_find_clock(file, error);
}
