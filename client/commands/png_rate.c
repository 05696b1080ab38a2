#include <sys/stat.h>

#include "client/charts.h"
#include "client/command.h"
#include "client/output_file.h"
#include "client/readout.h"
#include "client/trials.h"
#include "lib/base/clock.h"
#include "lib/base/fs.h"
#include "lib/base/mem.h"
#include "lib/info/png_rate.h"

enum { MOST_TILES = 100000, LARGEST_FILE = 1 << 29 };

struct options {
    int64_t bin_ns, tile, tile_rows;
    double rate_hz;
    bool graded, binary;
    char *save, *plot;
    struct trial_options trials;
    struct spike_options reading;
};

static const struct field table[] = {
    {FIELD("bin", DURATION, struct options, bin_ns), .min = "0.01 ms", .max = "10 s",
     .help = "width of a pixel; default 3 ms for spikes, and one sample for a signal"},
    {FIELD("graded", FLAG, struct options, graded),
     .help = "with --trial: FILE is a sampled signal, and not spike times"},
    {FIELD("rate", QUANTITY, struct options, rate_hz), .dimension = DIM_FREQUENCY,
     .min = "0.001 Hz", .help = "a signal's sampling rate, if the file does not state it"},
    {FIELD("binary", FLAG, struct options, binary),
     .help = "store a matrix at one bit a pixel, as spikes are"},
    {FIELD("tile", INTEGER, struct options, tile), .min = "1", .max = "100000000",
     .help = "also measure tiles this many pixels wide"},
    {FIELD("tile-rows", INTEGER, struct options, tile_rows), .min = "1", .max = "100000000",
     .help = "their height; default their width, or all rows if there are fewer"},
    {FIELD("save", TEXT, struct options, save), .placeholder = "PREFIX",
     .help = "write the two images as PREFIX-signal.png and PREFIX-noise.png"},
    {FIELD("plot", TEXT, struct options, plot), .placeholder = "FILE",
     .help = "draw the image and the rates of its tiles, as .png or .svg"},
    {0},
};

static const struct readout_row rows[] = {
    {"rows", "rows", "%.0f", NULL, NULL},
    {"columns", "columns", "%.0f", NULL, NULL},
    {"signal (bytes/pixel)", "signal_bytes_per_pixel", "%.5f", NULL, NULL},
    {"noise (bytes/pixel)", "noise_bytes_per_pixel", "%.5f", NULL, NULL},
    {"difference (bytes/pixel)", "bytes_per_pixel", "%.5f", NULL, NULL},
    {"difference (bytes/s)", "bytes_per_s", "%.2f", NULL, NULL},
    {0},
};

struct picture {
    struct grey image;
    double rate_hz; /* of its columns; NaN if they are not times */
};

struct tiles {
    size_t width, height, columns, rows;
    double *signal, *noise;
};

/* A pipe cannot be looked at and then read again, so it is taken for numbers. */
static bool is_png_file(const char *path)
{
    struct stat status;
    FILE *file = !stat(path, &status) && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL;
    if (!file)
        return false;
    char start[8];
    bool is_png = grey_is_png(start, fread(start, 1, sizeof start, file));
    fclose(file);
    return is_png;
}

static bool load_png(const struct options *options, const char *path, struct picture *picture,
                     struct error *error)
{
    const struct trial_options *trials = &options->trials;
    if (trials->trial_ns > 0 || trials->repeats > 0 || trials->start_ns || options->bin_ns > 0)
        return error_input(error, "--trial, --repeats, --start and --bin do not apply to an image");
    struct buffer bytes = {0};
    struct graded signal = {0};
    bool binary = false, read = fs_read(path, LARGEST_FILE, &bytes, error);
    double *values =
        read ? grey_decode(bytes.data, bytes.size, &signal.rows, &signal.columns, &binary, error)
             : NULL;
    buffer_free(&bytes);
    if (!values)
        return read && error_at(error, "%s", path);
    signal.values = values;
    *picture =
        (struct picture){png_rate_image(&signal, binary || options->binary), options->rate_hz};
    free(values);
    return true;
}

static bool load_spikes(const struct options *options, const char *operand, struct picture *picture,
                        json_t *result, struct error *error)
{
    if (!isnan(options->rate_hz))
        return error_input(error, "--rate is for a sampled signal; give --graded too");
    int64_t bin_ns = options->bin_ns > 0 ? options->bin_ns : 3 * NS_PER_MS;
    struct bins bins;
    struct raster raster;
    if (!trials_read_raster(&options->trials, &options->reading, operand, bin_ns, &bins, &raster,
                            result, error))
        return false;
    *picture = (struct picture){grey_from_raster(&raster), 1 / ns_to_s(bin_ns)};
    bins_free(&bins);
    return true;
}

static bool load(const struct options *options, const char *operand, struct picture *picture,
                 json_t *result, struct error *error)
{
    if (is_png_file(operand))
        return load_png(options, operand, picture, error);
    if (options->trials.trial_ns > 0 && !options->graded)
        return load_spikes(options, operand, picture, result, error);
    struct matrix matrix = {0};
    bool ok =
        trials_read_signal(&options->trials, operand, options->rate_hz, options->bin_ns, &matrix,
                           error) &&
        (matrix.rows * matrix.columns <= GREY_MAX_PIXELS ||
         error_input(error, "the limit is %d pixels; average samples with --bin", GREY_MAX_PIXELS));
    if (ok) {
        struct graded signal = {matrix.values, matrix.rows, matrix.columns};
        *picture = (struct picture){png_rate_image(&signal, options->binary), matrix.rate_hz};
    }
    if (ok && matrix.rows == 1)
        json_warn(result, "There is one row, so the noise rate says nothing about trials. If the "
                          "file holds spike times, give --trial.");
    matrix_free(&matrix);
    return ok;
}

static bool save_images(const char *prefix, const char *operand, const struct buffer pngs[2],
                        struct error *error)
{
    char *paths[] = {mem_printf("%s-signal.png", prefix), mem_printf("%s-noise.png", prefix)};
    bool ok = output_file_spare(operand, paths[0], error) &&
              output_file_spare(operand, paths[1], error) &&
              fs_write(paths[0], pngs[0].data, pngs[0].size, error) &&
              fs_write(paths[1], pngs[1].data, pngs[1].size, error);
    free(paths[0]);
    free(paths[1]);
    return ok;
}

static bool measure_whole(const struct options *options, const char *operand,
                          const struct picture *picture, json_t *result, struct error *error)
{
    struct buffer pngs[2] = {{0}, {0}};
    struct png_rate rate = png_rate_measure(&picture->image, pngs);
    json_put_integer(result, "rows", (int64_t)picture->image.rows);
    json_put_integer(result, "columns", (int64_t)picture->image.columns);
    json_put_integer(result, "bit_depth", picture->image.binary ? 1 : 8);
    json_put_integer(result, "signal_bytes", (int64_t)pngs[0].size);
    json_put_integer(result, "noise_bytes", (int64_t)pngs[1].size);
    json_put_number(result, "signal_bytes_per_pixel", rate.signal);
    json_put_number(result, "noise_bytes_per_pixel", rate.noise);
    json_put_number(result, "bytes_per_pixel", rate.signal - rate.noise);
    json_put_estimate(result, "bytes_per_s", (rate.signal - rate.noise) * picture->rate_hz,
                      "the sampling rate is unknown; give --rate");
    bool ok = !options->save || save_images(options->save, operand, pngs, error);
    buffer_free(&pngs[0]);
    buffer_free(&pngs[1]);
    return ok;
}

/* Tiles that would reach past an edge are left out, since a rate depends on the image's size. */
static bool measure_tiles(const struct options *options, const struct grey *image,
                          struct tiles *tiles, struct error *error)
{
    if (options->tile <= 0)
        return options->tile_rows <= 0 || error_input(error, "--tile-rows needs --tile");
    size_t width = (size_t)options->tile;
    size_t height =
        options->tile_rows > 0 ? (size_t)options->tile_rows : MIN_OF(width, image->rows);
    size_t columns = image->columns / width, count = columns * (image->rows / height);
    if (!count || count > MOST_TILES)
        return error_input(error,
                           "that makes %zu tiles of an image %zu wide and %zu high; there "
                           "must be 1 to %d",
                           count, image->columns, image->rows, MOST_TILES);
    *tiles = (struct tiles){width,
                            height,
                            columns,
                            count / columns,
                            mem_alloc(count, sizeof(double)),
                            mem_alloc(count, sizeof(double))};
    for (size_t i = 0; i < count; i++) {
        struct grey part =
            grey_part(image, i / columns * height, i % columns * width, height, width);
        struct png_rate rate = png_rate_measure(&part, NULL);
        tiles->signal[i] = rate.signal;
        tiles->noise[i] = rate.noise;
        grey_free(&part);
    }
    return true;
}

static json_t *grid_of(const struct tiles *tiles, const double *values)
{
    json_t *grid = json_array();
    for (size_t row = 0; row < tiles->rows; row++)
        json_array_append_new(grid,
                              json_finite_array(values + row * tiles->columns, tiles->columns));
    return grid;
}

static void print_tiles(const struct tiles *tiles)
{
    struct table lines = {.columns = 4};
    output_line("\nTiles, in bytes/pixel, by the pixel at which they begin");
    static const char *const heads[] = {"row", "column", "signal", "noise"};
    for (size_t i = 0; i < COUNT_OF(heads); i++)
        table_cell(&lines, "%s", heads[i]);
    for (size_t i = 0; i < tiles->rows * tiles->columns; i++) {
        table_cell(&lines, "%zu", i / tiles->columns * tiles->height);
        table_cell(&lines, "%zu", i % tiles->columns * tiles->width);
        table_number(&lines, "%.5f", tiles->signal[i]);
        table_number(&lines, "%.5f", tiles->noise[i]);
    }
    table_print(&lines);
}

static void draw_map(struct figure *figure, int row, const char *title, struct heat_map map)
{
    struct panel_setup setup = {.row = row,
                                .title = title,
                                .x.label = "Column",
                                .y = {.label = "Row", .reversed = true, .whole = true}};
    panel_heat_map(figure_panel(figure, &setup), &map);
}

static bool draw(const char *path, const struct grey *image, const struct tiles *tiles,
                 struct error *error)
{
    enum { MOST_SHOWN = 1000 };
    size_t height = MIN_OF(image->rows, MOST_SHOWN), width = MIN_OF(image->columns, MOST_SHOWN);
    double *values = mem_alloc(height * width, sizeof *values);
    for (size_t row = 0; row < height; row++)
        for (size_t column = 0; column < width; column++)
            values[row * width + column] = image->pixels[row * image->columns + column];
    struct figure *figure = figure_new(1, tiles->signal ? 3 : 1, "PNG rate");
    figure_set_cell(figure, 840, 320);
    draw_map(figure, 0,
             height * width < image->rows * image->columns ? "The image's first part" : "The image",
             (struct heat_map){values, width, height, 0, (double)width, 0, (double)height,
                               "Grey level"});
    free(values);
    struct heat_map map = {.values = tiles->signal,
                           .columns = tiles->columns,
                           .rows = tiles->rows,
                           .x_max = (double)(tiles->columns * tiles->width),
                           .y_max = (double)(tiles->rows * tiles->height),
                           .label = "Bytes/pixel"};
    if (tiles->signal) {
        draw_map(figure, 1, "Signal rate of each tile", map);
        map.values = tiles->noise;
        draw_map(figure, 2, "Noise rate of each tile", map);
    }
    return charts_save(figure, path, error);
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct options *options = call->options;
    json_t *result = json_object();
    struct picture picture = {0};
    struct tiles tiles = {0};
    bool ok = charts_check_path(options->plot, call->operands, 1, error) &&
              load(options, call->operands[0], &picture, result, error) &&
              measure_tiles(options, &picture.image, &tiles, error) &&
              measure_whole(options, call->operands[0], &picture, result, error) &&
              (!options->plot || draw(options->plot, &picture.image, &tiles, error));
    if (ok && tiles.signal)
        json_object_set_new(result, "tiles",
                            json_pack("{sI sI so so}", "width", (json_int_t)tiles.width, "height",
                                      (json_int_t)tiles.height, "signal_bytes_per_pixel",
                                      grid_of(&tiles, tiles.signal), "noise_bytes_per_pixel",
                                      grid_of(&tiles, tiles.noise)));
    if (ok)
        readout_print(result, call->json, rows);
    if (ok && tiles.signal && !call->json)
        print_tiles(&tiles);
    free(tiles.signal);
    free(tiles.noise);
    grey_free(&picture.image);
    json_decref(result);
    return ok;
}

const struct command command_png_rate = {
    .name = "png-rate",
    .group = GROUP_SPIKES,
    .operands = "FILE",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Compressed size of trials or of an image, a relative measure of information",
    .details = "FILE is a grey PNG image, a matrix or a recording with a trial in each row or\n"
               "sweep, or, with --trial, spike times. The rates are bytes and not bits: compare\n"
               "them only between images of one shape.\n\n"
               "  gclamp png-rate sweeps.abf --save cell3\n"
               "  gclamp png-rate output.txt --trial 25s --repeats 5\n"
               "  gclamp png-rate section.png --tile 64 --plot map.png",
    .options = table,
    .shared = {{trial_options_table, offsetof(struct options, trials)},
               {spike_options_table, offsetof(struct options, reading)}},
    .options_size = sizeof(struct options),
    .run = run,
};
