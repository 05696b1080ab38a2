#include <png.h>

#include "lib/base/mem.h"
#include "lib/base/rng.h"
#include "lib/plot/scale.h"
#include "tests/unit/unit.h"

struct picture {
    size_t width, height;
    unsigned char *rgb;
};

/* Frees the figure. */
static struct picture develop(struct figure *figure)
{
    struct buffer png = {0};
    struct error error;
    assert_ok(figure_render(figure, FIGURE_PNG, &png, &error), &error);
    png_image image = {.version = PNG_IMAGE_VERSION};
    assert_true(png_image_begin_read_from_memory(&image, png.data, png.size));
    image.format = PNG_FORMAT_RGB;
    struct picture picture = {image.width, image.height,
                              mem_alloc((size_t)image.width * image.height, 3)};
    assert_true(png_image_finish_read(&image, NULL, picture.rgb, 0, NULL));
    buffer_free(&png);
    figure_free(figure);
    return picture;
}

/* How many separate strokes of INK_RED a row of pixels crosses. */
static int red_strokes(const struct picture *picture, size_t row)
{
    int strokes = 0;
    bool inside = false;
    for (size_t x = 0; x < picture->width; x++) {
        const unsigned char *pixel = picture->rgb + 3 * (row * picture->width + x);
        bool red = pixel[0] > pixel[2] + 60;
        strokes += red && !inside;
        inside = red;
    }
    return strokes;
}

static void assert_labels(struct axis axis, double least, double most, const char *expected)
{
    struct scale scale;
    scale_begin(&scale, &axis);
    scale_include(&scale, least);
    scale_include(&scale, most);
    scale_finish(&scale, 6);
    struct buffer labels = {0};
    for (size_t i = 0; i < scale.tick_count; i++)
        if (*scale.ticks[i].label)
            buffer_printf(&labels, "%s%s", labels.size ? " " : "", scale.ticks[i].label);
    assert_string_equal(labels.data, expected);
    buffer_free(&labels);
}

TEST(ticks_fall_on_round_numbers)
{
    assert_labels((struct axis){0}, -72, 31, "−60 −40 −20 0 20");
    assert_labels((struct axis){.from_zero = true}, 0.31, 0.58, "0 0.1 0.2 0.3 0.4 0.5 0.6");
    assert_labels((struct axis){.whole = true}, 1, 3, "1 2 3");
    assert_labels((struct axis){.from_zero = true}, 0, 7e8,
                  "0 10⁸ 2×10⁸ 3×10⁸ 4×10⁸ 5×10⁸ 6×10⁸ 7×10⁸");
    assert_labels((struct axis){.log = true}, 0.1, 12, "0.1 0.2 0.5 1 2 5 10");
    assert_labels((struct axis){.log = true}, 1e-4, 1, "10⁻⁴ 0.001 0.01 0.1 1");
}

TEST(any_range_holds_its_data_and_has_two_different_labels)
{
    gsl_rng *rng = rng_new(1);
    for (int trial = 0; trial < 3000; trial++) {
        struct axis axis = {.log = trial % 2, .from_zero = trial % 3 == 0};
        double a = pow(10, gsl_ran_flat(rng, -12, 12)) * (trial % 4 == 0 ? -1 : 1);
        double b = trial % 7 == 0 ? a : a + fabs(a) * pow(10, gsl_ran_flat(rng, -6, 6));
        struct scale scale;
        scale_begin(&scale, &axis);
        scale_include(&scale, a);
        scale_include(&scale, b);
        scale_finish(&scale, gsl_ran_flat(rng, 0, 20));
        assert_true(scale.min <= a && b <= scale.max);
        const char *previous = "";
        int labels = 0;
        for (size_t i = 0; i < scale.tick_count; i++) {
            if (!*scale.ticks[i].label)
                continue;
            assert_string_not_equal(scale.ticks[i].label, previous);
            previous = scale.ticks[i].label;
            labels++;
        }
        assert_in_range(labels, 2, 24);
    }
    gsl_rng_free(rng);
}

TEST(every_one_sample_spike_of_a_long_trace_is_drawn)
{
    enum { SAMPLES = 500000, SPIKES = 23 };
    double *trace = mem_alloc(SAMPLES, sizeof *trace);
    for (int i = 1; i <= SPIKES; i++)
        trace[i * 20011] = 1;
    struct figure *figure = figure_new(1, 1, NULL);
    panel_line(figure_panel(figure, &(struct panel_setup){0}),
               &(struct series){.y = trace, .count = SAMPLES}, (struct pen){.ink = INK_RED});
    free(trace);
    struct buffer svg = {0};
    struct error error;
    assert_ok(figure_render(figure, FIGURE_SVG, &svg, &error), &error);
    assert_in_range(svg.size, 1000, 200000);
    buffer_free(&svg);
    struct picture picture = develop(figure);
    assert_int_equal(red_strokes(&picture, picture.height / 4), SPIKES);
    free(picture.rgb);
}

TEST(a_line_breaks_at_a_missing_value)
{
    struct figure *figure = figure_new(1, 1, NULL);
    panel_line(figure_panel(figure, &(struct panel_setup){0}),
               &(struct series){.y = (double[]){0, 1, NAN, 0, 1}, .count = 5},
               (struct pen){.ink = INK_RED});
    struct picture picture = develop(figure);
    assert_int_equal(red_strokes(&picture, picture.height / 2), 2);
    free(picture.rgb);
}

TEST(odd_values_and_odd_text_still_make_a_figure)
{
    static const double odd[] = {NAN, INFINITY, -INFINITY, 0, -1, 1, 1e308, -1e308, 5e-324, 1e100};
    const char *text = "</svg><script>\xff\n\xef\xbf\xbf\xef\xb7\x90\xf0\x9f\xbf\xbe";
    gsl_rng *rng = rng_new(2);
    for (int trial = 0; trial < 60; trial++) {
        double v[12];
        for (size_t i = 0; i < COUNT_OF(v); i++)
            v[i] = odd[gsl_rng_uniform_int(rng, COUNT_OF(odd))];
        struct axis axis = {.label = text, .log = trial % 2};
        struct series series = {
            .x = v, .y = v + 3, .low = v + 6, .high = v + 9, .count = trial % 4};
        struct pen pen = {.label = text};
        struct figure *figure = figure_new(1, 1, text);
        struct panel *panel =
            figure_panel(figure, &(struct panel_setup){.title = text, .x = axis, .y = axis});
        panel_note(panel, text);
        panel_line(panel, &series, pen);
        panel_points(panel, &series, pen);
        panel_band(panel, &series, pen);
        panel_bars(panel, &series, v[0], pen);
        panel_raster(panel, v, series.count, v[1], pen);
        panel_horizontal(panel, v[2], pen);
        panel_vertical(panel, v[3], pen);
        if (trial % 5 == 0)
            panel_heat_map(panel, &(struct heat_map){v, 2, 2, v[4], v[5], v[6], v[7], text});
        struct buffer svg = {0};
        struct error error;
        assert_ok(figure_render(figure, FIGURE_SVG, &svg, &error), &error);
        assert_contains(svg.data, "</svg>");
        assert_null(strstr(svg.data, "script"));
        assert_null(strstr(svg.data, "nan"));
        buffer_free(&svg);
        figure_free(figure);
    }
    gsl_rng_free(rng);
}

TEST(a_path_of_another_format_is_refused)
{
    struct error error;
    assert_true(figure_check_path("a.b/Figure.SVG", &error));
    assert_false(figure_check_path("a.png/figure.pdf", &error));
    assert_int_equal(error.kind, ERROR_INPUT);
    assert_contains(error.message, "figure.pdf: the name of a figure must end in .png or .svg");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ticks_fall_on_round_numbers),
        cmocka_unit_test(any_range_holds_its_data_and_has_two_different_labels),
        cmocka_unit_test(every_one_sample_spike_of_a_long_trace_is_drawn),
        cmocka_unit_test(a_line_breaks_at_a_missing_value),
        cmocka_unit_test(odd_values_and_odd_text_still_make_a_figure),
        cmocka_unit_test(a_path_of_another_format_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
