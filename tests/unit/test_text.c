#include <stdlib.h>

#include "lib/base/json.h"
#include "lib/base/rng.h"
#include "lib/formats/heading.h"
#include "lib/formats/text.h"
#include "tests/unit/unit.h"

#define BYTES(literal) literal, sizeof(literal) - 1

TEST(every_encoding_and_line_end_gives_the_same_utf8)
{
    static const struct {
        const char *bytes;
        size_t size;
        const char *expected;
    } cases[] = {
        {BYTES("\xef\xbb\xbf"
               "5 µs\r\n"),
         "5 µs\n"},
        {BYTES("\xff\xfe"
               "5\0\xb5\0\r\0\n\0"),
         "5µ\n"},
        {BYTES("\xfe\xff\0"
               "5\x03\xa9\0\r"),
         "5Ω\n"},
        {BYTES("1\0.\0"
               "5\0\n\0"),
         "1.5\n"},
        {BYTES("\0"
               "1\0.\0"
               "5\0\n"),
         "1.5\n"},
        {BYTES("\xff\xfe\0\0"
               "5\0\0\0"),
         "5"},
        {BYTES("50 \xb5s \x96 M\xfcller \x80"), "50 µs – Müller €"},
        {BYTES("10 M\xd9, 50 \xecs"), "10 MΩ, 50 µs"},
        {BYTES("10 M\x83\xb6"), "10 MΩ"},
        {BYTES("µs and \xb5s"), "µs and µs"},
        {BYTES("a\rb\r\r\nc\r\rd\x1a"), "a\nb\nc\n\nd"},
        {BYTES(""), ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer text = {0};
        struct error error;
        assert_ok(text_decode(cases[i].bytes, cases[i].size, &text, &error), &error);
        assert_string_equal(text.data, cases[i].expected);
        buffer_free(&text);
    }
}

TEST(what_is_not_text_is_named)
{
    struct buffer text = {0};
    struct error error;
    assert_false(text_decode(BYTES("PK\3\4 sheet"), &text, &error));
    assert_contains(error.message, "workbook");
    assert_false(text_decode(BYTES("0.25\n0.5\n\0\0\0\0\0\0\0\0"), &text, &error));
    assert_contains(error.message, "binary");
    assert_false(text_decode(BYTES("\xff\xfe"
                                   "5\0"
                                   "6"),
                             &text, &error));
    assert_contains(error.message, "cut short");
}

TEST(any_bytes_become_valid_utf8_or_are_refused)
{
    gsl_rng *rng = rng_new(1);
    int accepted = 0;
    for (int trial = 0; trial < 20000; trial++) {
        uint8_t bytes[8];
        for (size_t i = 0; i < sizeof bytes; i++)
            bytes[i] = (uint8_t)gsl_rng_uniform_int(rng, 256);
        struct buffer text = {0};
        struct error error;
        if (!text_decode(bytes, sizeof bytes, &text, &error))
            continue;
        json_t *checked = json_stringn(text.data, text.size);
        assert_non_null(checked);
        assert_int_equal(strcspn(text.data, "\r"), text.size);
        json_decref(checked);
        buffer_free(&text);
        accepted++;
    }
    assert_true(accepted > 10000);
    gsl_rng_free(rng);
}

TEST(a_heading_parts_into_name_and_unit)
{
    static const char *const cases[][3] = {
        {"time (ms)", "time", "ms"},
        {"Time [µs]", "Time", "µs"},
        {"spike_time_ms", "spike_time", "ms"},
        {"t/ms", "t", "ms"},
        {"time, s", "time", "s"},
        {"times in milliseconds", "times", "milliseconds"},
        {"TIME (MS)", "TIME", "ms"},
        {"spikeTimesMs", "spikeTimes", "ms"},
        {"g (nS)", "g", "nS"},
        {"ms", "", "ms"},
        {"channel A", "channel A", ""},
        {"Vm", "Vm", ""},
        {"V", "V", ""},
        {"signal (a.u.)", "signal", "a.u."},
        {"CONDUCTANCE (NS)", "CONDUCTANCE", "nS"},
        {"Vm (mv)", "Vm", "mV"},
        {"v_min", "v_min", ""},
        {"time (min)", "time", "min"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct heading heading = heading_parse(cases[i][0], strchr(cases[i][0], '\0'));
        assert_string_equal(heading.name, cases[i][1]);
        assert_string_equal(heading.unit, cases[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encoding_and_line_end_gives_the_same_utf8),
        cmocka_unit_test(what_is_not_text_is_named),
        cmocka_unit_test(any_bytes_become_valid_utf8_or_are_refused),
        cmocka_unit_test(a_heading_parts_into_name_and_unit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
