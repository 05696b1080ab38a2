#include "lib/formats/grid.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/base/units.h"
#include "lib/formats/dialect.h"
#include "lib/formats/format.h"

#define QUOTED(span) (int)MIN_OF(span_length(span), 40), (span).start

struct sighting {
    size_t line;
    struct span text;
};

struct parser {
    struct grid *grid;
    struct lines lines;
    char delimiter;
    enum cell_kind *kinds; /* of the cells in a typical row, up to its last number */
    size_t width, capacity;
    struct sighting marks[MARK_UNSURE + 1]; /* the first number with each */
};

static void learn_shape(struct parser *parser, struct span row)
{
    size_t capacity = 0, count = 0;
    for (struct span text; cells_next(&row, parser->delimiter, &text); count++) {
        parser->kinds = mem_reserve(parser->kinds, &capacity, count + 1, sizeof *parser->kinds);
        parser->kinds[count] = cell_read(text).kind;
        if (parser->kinds[count] == CELL_NUMBER) {
            parser->width = count + 1;
            parser->grid->columns++;
        }
    }
}

static bool is_wanted(const struct parser *parser, size_t cell)
{
    return cell < parser->width && parser->kinds[cell] == CELL_NUMBER;
}

static bool is_blank(struct span line)
{
    return line.start + strspn(line.start, " \t,;|\"") >= line.end;
}

/* "0.12x" or "O.5" is a slip in the first row, and must not pass for a header. */
static bool is_mistyped(struct span text)
{
    size_t digits = 0, marks = 0, length = span_length(text);
    for (const char *at = text.start; at < text.end; at++) {
        digits += isdigit((unsigned char)*at) != 0;
        marks += *at == '.' || *at == ',';
    }
    return digits && marks == 1 && length - digits - marks <= 1;
}

static bool starts_data(const struct parser *parser, struct span line)
{
    size_t count = 0, numbers = 0;
    bool is_pandas_header = parser->grid->columns > 1;
    for (struct span text; cells_next(&line, parser->delimiter, &text); count++) {
        struct cell cell = cell_read(text);
        is_pandas_header &= count ? cell.value == (double)count - 1 && !cell.mark : !span_length(text);
        if (is_wanted(parser, count) && cell.kind == CELL_TEXT)
            return is_mistyped(text);
        if (!is_wanted(parser, count) && cell.kind == CELL_TEXT && parser->delimiter == ' ' &&
            count >= parser->width && numbers && !span_length(cell.unit) && parser->width == 1)
            return false; /* "3 March" */
        numbers += is_wanted(parser, count) && cell.kind == CELL_NUMBER;
    }
    return numbers && !is_pandas_header;
}

/* Cuts a line into one heading a column. Between blanks, names may hold single spaces. */
static bool split_header(const struct parser *parser, struct span line, struct heading *headings)
{
    size_t count = 0, column = 0;
    if (parser->width == 1 && parser->delimiter == ' ') {
        headings[0] = heading_parse(line.start, line.end);
        return true;
    }
    struct span rest = line;
    for (struct span text; cells_next(&rest, parser->delimiter, &text); count++)
        if (is_wanted(parser, count))
            headings[column++] = heading_parse(text.start, text.end);
    if (parser->delimiter != ' ' || count == parser->width)
        return count >= parser->width;
    column = count = 0;
    for (const char *at = line.start, *start = at; at < line.end; at++) {
        if (at + 1 < line.end && !strchr(")],\t", *at) && strncmp(at, "  ", 2) != 0)
            continue;
        struct heading heading = heading_parse(start, at + 1);
        start = at + 1;
        if ((*heading.name || *heading.unit) && is_wanted(parser, count++))
            headings[column++] = heading;
    }
    return count == parser->width;
}

/* A row of units alone completes the header above it; any other line replaces that header. */
static void read_header(struct parser *parser, struct span line, bool is_comment)
{
    struct grid *grid = parser->grid;
    if (grid->columns > FORMAT_MAX_CHANNELS || span_length(line) < grid->columns ||
        line.start + strspn(line.start, "-=_ \t|") >= line.end)
        return;
    struct heading *headings = mem_alloc(grid->columns, sizeof *headings);
    bool fits = split_header(parser, line, headings), has_name = false, has_unit = false;
    for (size_t i = 0; i < grid->columns; i++) {
        has_name |= strlen(headings[i].name) > 1 || islower((unsigned char)*headings[i].name);
        struct unit unit;
        has_unit |= units_lookup(headings[i].unit, &unit) ||
                    (*headings[i].unit && heading_is_time(headings[i].name, "") && !strchr(headings[i].name, ' '));
        /* In "duration = 25 s" and "bins of 3 ms" the unit is not the column's. */
        size_t length = strlen(headings[i].name);
        if (*headings[i].unit && length && isdigit((unsigned char)headings[i].name[length - 1]) &&
            line.end[-1] != ')' && line.end[-1] != ']' && grid->columns == 1 &&
            memchr(line.start, ' ', span_length(line)))
            fits = false;
    }
    for (size_t i = 0; fits && grid->headings && has_unit && !has_name && i < grid->columns; i++) {
        if (!*headings[i].unit)
            memcpy(headings[i].unit, headings[i].name, 1);
        memcpy(headings[i].name, grid->headings[i].name, sizeof headings[i].name);
    }
    if (fits && (!is_comment || has_unit)) {
        if (grid->headings && grid->columns == 1 && *grid->headings->unit && !has_unit)
            memcpy(headings->unit, grid->headings->unit, sizeof headings->unit);
        struct heading *old = grid->headings;
        grid->headings = headings;
        headings = old;
    }
    free(headings);
}

static void read_preamble(struct parser *parser, struct span line, bool is_comment)
{
    struct grid *grid = parser->grid;
    if (is_blank(line))
        return;
    double rate_hz = heading_find_rate_hz(line.start, line.end);
    if (rate_hz > 0) {
        grid->rate_hz = rate_hz;
        return;
    }
    struct heading whole = heading_parse(line.start, line.end);
    if (!heading_find_unit(line.start, line.end, &grid->title) && *whole.unit &&
        !strpbrk(whole.name, "0123456789,;\t"))
        grid->title = whole;
    read_header(parser, line, is_comment);
}

static bool note_unit(struct parser *parser, struct span unit, size_t column, struct error *error)
{
    struct grid *grid = parser->grid;
    if (!grid->headings && grid->columns <= FORMAT_MAX_CHANNELS)
        grid->headings = mem_alloc(grid->columns, sizeof *grid->headings);
    char *known = grid->headings ? grid->headings[column].unit : grid->title.unit;
    if (!*known && !grid->rows)
        memcpy(known, unit.start, span_length(unit));
    if (strlen(known) == span_length(unit) && !memcmp(known, unit.start, span_length(unit)))
        return true;
    return error_input(error, "'%.*s' is not the unit of the values above; give all in one unit",
                       QUOTED(unit));
}

static bool read_row(struct parser *parser, struct span line, struct error *error)
{
    struct grid *grid = parser->grid;
    size_t count = 0, column = 0, used = grid->rows * grid->columns;
    if (used + grid->columns > FORMAT_MAX_VALUES)
        return error_input(error, "more than the limit of %zu numbers", FORMAT_MAX_VALUES);
    grid->values =
        mem_reserve(grid->values, &parser->capacity, used + grid->columns, sizeof *grid->values);
    for (struct span text; cells_next(&line, parser->delimiter, &text); count++) {
        struct cell cell = cell_read(text);
        if (!is_wanted(parser, count)) {
            if (cell.kind == CELL_NUMBER && isfinite(cell.value) &&
                (count >= parser->width || parser->kinds[count] == CELL_EMPTY))
                return error_input(error, "'%.*s' is one number more than other rows have",
                                   QUOTED(text));
            if (cell.kind == CELL_TEXT && count >= parser->width && parser->delimiter == ' ' &&
                isdigit((unsigned char)*text.start))
                return error_input(error, "'%.*s' is not a number", QUOTED(text));
            if (cell.kind == CELL_TEXT && !used && !count)
                grid->title = *grid->title.unit ? grid->title : heading_parse(text.start, text.end);
            continue;
        }
        if (cell.kind == CELL_TEXT)
            return error_input(error, "'%.*s' is not a number; start a line of notes with #",
                               QUOTED(text));
        if (!parser->marks[cell.mark].line)
            parser->marks[cell.mark] = (struct sighting){parser->lines.number, text};
        if (span_length(cell.unit) && !note_unit(parser, cell.unit, column, error))
            return false;
        if (cell.kind == CELL_NUMBER)
            grid->lengths[column] = grid->rows + 1;
        grid->values[used + column++] = cell.value;
    }
    grid->rows++;
    return column == grid->columns ||
           error_input(error, "it has %zu of the %zu numbers that other rows have", column,
                       grid->columns);
}

static bool check_marks(const struct parser *parser, struct error *error)
{
    struct sighting point = parser->marks[MARK_POINT], comma = parser->marks[MARK_COMMA],
                    unsure = parser->marks[MARK_UNSURE];
    if (point.line && comma.line)
        return error_input(error,
                           "line %zu has a decimal point ('%.*s') and line %zu a decimal comma "
                           "('%.*s'); use one or the other",
                           point.line, QUOTED(point.text), comma.line, QUOTED(comma.text));
    if (unsure.line && !comma.line && (point.line || parser->delimiter != ';'))
        return error_input(error,
                           "line %zu: the comma in '%.*s' could mark decimals or thousands; write "
                           "a point for decimals, and nothing between thousands",
                           unsure.line, QUOTED(unsure.text));
    return true;
}

static bool read_lines(struct parser *parser, struct error *error)
{
    struct lines *lines = &parser->lines;
    while (lines_next(lines)) {
        if (!parser->grid->rows && !starts_data(parser, lines->content)) {
            read_preamble(parser, lines->content, false);
            read_preamble(parser, lines->comment, true);
        } else if (!is_blank(lines->content) && !read_row(parser, lines->content, error))
            return error_at(error, "line %zu", lines->number);
    }
    return check_marks(parser, error);
}

bool grid_parse(struct lines lines, struct grid *grid, struct error *error)
{
    struct dialect dialect;
    *grid = (struct grid){.rate_hz = NAN};
    if (!dialect_find(lines, &dialect, error))
        return false;
    struct parser parser = {.grid = grid, .lines = lines, .delimiter = dialect.delimiter};
    static const char zero[] = "0"; /* a header alone is an empty column */
    learn_shape(&parser, dialect.typical);
    if (!grid->columns)
        learn_shape(&parser, (struct span){zero, zero + 1});
    grid->lengths = mem_alloc(grid->columns, sizeof *grid->lengths);
    bool ok = read_lines(&parser, error);
    free(parser.kinds);
    return ok;
}

void grid_free(struct grid *grid)
{
    free(grid->values);
    free(grid->headings);
    free(grid->lengths);
    *grid = (struct grid){0};
}
