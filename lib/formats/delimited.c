#include "lib/formats/delimited.h"

#include <math.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/formats/array.h"
#include "lib/formats/format.h"
#include "lib/formats/grid.h"

static bool recognise(const uint8_t *head)
{
    (void)head;
    return true;
}

static bool add_columns(struct datafile *file, const struct grid *grid, struct error *error)
{
    for (size_t i = 0; i < grid->columns; i++) {
        const struct heading *heading = &grid->headings[i];
        bool inherits = grid->columns == 1 || (heading_is_time(heading->name, "") &&
                                               heading_is_time("", grid->title.unit));
        struct channel *channel = format_add_channel(
            file, heading->name, inherits && !*heading->unit ? grid->title.unit : heading->unit,
            error);
        if (!channel)
            return false;
        channel->array = grid->columns > 1 ? mem_strdup("") : NULL;
        channel->samples = grid->lengths[i];
        channel->layout = (struct layout){.memory = grid->values,
                                          .type = NUMBER_DOUBLE,
                                          .first = i,
                                          .step = grid->columns,
                                          .scale = 1};
    }
    return true;
}

/* "1 ms, 2 ms, 3 ms" is one row of values, not three columns with a unit each. */
static bool is_one_list(const struct grid *grid)
{
    for (size_t i = 0; i < grid->columns; i++)
        if (*grid->headings[i].name || strcmp(grid->headings[i].unit, grid->headings->unit) != 0)
            return false;
    return grid->rows == 1;
}

static bool add_channels(struct datafile *file, const struct grid *grid, struct error *error)
{
    if (!grid->rows && !(grid->headings && !strpbrk(grid->headings->name, ",;\t") &&
                         heading_is_time(grid->headings->name, grid->headings->unit)))
        return error_input(error, "it holds no numbers");
    if (grid->headings && !is_one_list(grid))
        return add_columns(file, grid, error);
    struct array array = {
        .name = grid->rows == 1 || grid->columns == 1 ? grid->title.name : "",
        .unit = grid->headings ? grid->headings->unit : grid->title.unit,
        .rows = grid->rows,
        .columns = grid->columns,
        .layout = {.memory = grid->values, .type = NUMBER_DOUBLE, .scale = 1},
    };
    if (!array_add(file, &array, error))
        return false;
    for (size_t i = 0; file->channel_count > 1 && i < file->channel_count; i++)
        file->channels[i].samples = grid->lengths[i];
    return true;
}

bool delimited_load(struct datafile *file, struct lines lines, struct error *error)
{
    struct grid grid;
    bool ok = grid_parse(lines, &grid, error) && add_channels(file, &grid, error);
    for (size_t i = 0; i < file->channel_count; i++)
        file->channels[i].rate_hz = grid.rate_hz;
    file->state = grid.values;
    grid.values = NULL;
    grid_free(&grid);
    return ok && array_find_clock(file, error);
}

static bool open_text(struct datafile *file, struct error *error)
{
    struct buffer text = {0};
    bool ok = format_read_text(file, &text, error) &&
              delimited_load(file, (struct lines){.next = text.data}, error);
    buffer_free(&text);
    return ok;
}

const struct format format_text = {
    .name = "text", .recognise = recognise, .open = open_text, .close = free};
