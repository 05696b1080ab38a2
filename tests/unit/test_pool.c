#include "tests/unit/unit.h"

#include "lib/analysis/pool.h"
#include "lib/base/rng.h"

static json_t *add_cell(json_t *summaries, const char *folder, double own_optimum)
{
    json_t *summary =
        json_pack("{ss sb ss s{ss sf si} s[] s{so}}", "folder", folder, "completed", true, "device",
                  "model:relay", "analysis", "measure", "mi", "bin_ms", 3.0, "repeats", 5, "blocks",
                  "optimum", "gain", json_finite(own_optimum));
    json_array_append_new(summaries, summary);
    return summary;
}

static json_t *add_block(json_t *summary, double gain, double bits_per_atp)
{
    json_t *block = json_pack("{sb so so}", "valid", true, "gain", json_finite(gain),
                              "bits_per_atp", json_finite(bits_per_atp));
    json_array_append_new(json_object_get(summary, "blocks"), block);
    return block;
}

static const json_t *statistic(const json_t *pool, size_t row, const char *key)
{
    return json_object_get(json_array_get(json_object_get(pool, "gains"), row), key);
}

static const char *warning(const json_t *pool, size_t index)
{
    return json_string_value(json_array_get(json_object_get(pool, "warnings"), index));
}

TEST(each_cell_is_normalised_to_its_own_gain_1_before_the_mean)
{
    json_t *summaries = json_array();
    json_t *a = add_cell(summaries, "a", 1), *b = add_cell(summaries, "b", 2);
    add_block(a, 3, 5);
    add_block(a, 1, 8);
    add_block(a, 1, 12);
    json_object_set_new(add_block(a, 3, 1000), "valid", json_false());
    add_block(a, NAN, 1000);
    add_block(b, 1, 100);
    add_block(b, 0.1 * 30.000000000001, 90);
    add_block(b, 6, 20);
    add_cell(summaries, "c", NAN);
    json_t *pool = pool_build(summaries);
    assert_int_equal(json_array_size(json_object_get(pool, "gains")), 3);
    assert_near(json_get_number(statistic(pool, 0, "efficiency"), "mean"), 1, 0);
    assert_near(json_get_number(statistic(pool, 0, "bits_per_atp"), "mean"), 55, 1e-12);
    assert_near(json_get_number(statistic(pool, 1, "efficiency"), "mean"), 0.7, 1e-12);
    assert_near(json_get_number(statistic(pool, 1, "efficiency"), "sem"), 0.2, 1e-12);
    assert_true(json_is_null(json_object_get(statistic(pool, 2, "efficiency"), "sem")));
    assert_true(json_is_null(json_object_get(statistic(pool, 0, "rate_hz"), "mean")));
    const json_t *own = json_object_get(json_object_get(pool, "optimum"), "cell_gain");
    assert_near(json_get_number(own, "mean"), 1.5, 1e-12);
    assert_int_equal(json_get_integer(own, "cells"), 2);
    json_decref(pool);
    json_decref(summaries);
}

TEST(a_cell_with_nothing_to_normalise_to_is_left_out_and_named)
{
    json_t *summaries = json_array();
    json_t *good = add_cell(summaries, "good", NAN), *negative = add_cell(summaries, "minus", NAN);
    add_block(good, 1, 10);
    add_block(good, 2, 5);
    add_block(negative, 1, -1);
    add_block(negative, 2, -3);
    add_block(add_cell(summaries, "without", NAN), 2, 7);
    json_t *pool = pool_build(summaries);
    assert_int_equal(json_get_integer(statistic(pool, 1, "bits_per_atp"), "cells"), 3);
    assert_int_equal(json_get_integer(statistic(pool, 1, "efficiency"), "cells"), 1);
    assert_near(json_get_number(statistic(pool, 1, "efficiency"), "mean"), 0.5, 0);
    assert_contains(warning(pool, 0), "minus has no block at gain 1 with a positive");
    assert_contains(warning(pool, 1), "without has no block at gain 1 with a positive");
    json_decref(pool);
    json_decref(summaries);
}

TEST(the_pooled_optimum_is_that_of_the_curve_whatever_each_cells_scale)
{
    const double gains[] = {0.1, 0.3, 0.5, 0.75, 1, 1.5, 3, 6, 9, 12};
    gsl_rng *rng = rng_new(2);
    for (int round = 0; round < 5; round++) {
        double peak = gsl_ran_flat(rng, 0.6, 4), decay = gsl_ran_flat(rng, 3, 10);
        json_t *summaries = json_array();
        for (size_t cell = 0; cell < 4; cell++) {
            json_t *summary = add_cell(summaries, "cell", NAN);
            double scale = exp(gsl_ran_flat(rng, -20, -10));
            for (size_t i = cell; i < COUNT_OF(gains); i++)
                add_block(
                    summary, gains[i],
                    scale * (gains[i] < peak ? gains[i] / peak : exp(-(gains[i] - peak) / decay)));
        }
        json_t *pool = pool_build(summaries);
        assert_near(json_get_number(json_object_get(pool, "optimum"), "gain"), peak, peak / 100);
        assert_near(json_get_number(json_object_get(pool, "optimum"), "decay"), decay, decay / 100);
        assert_null(warning(pool, 0));
        json_decref(pool);
        json_decref(summaries);
    }
    gsl_rng_free(rng);
}

TEST(cells_that_should_not_be_compared_are_named)
{
    json_t *summaries = json_array(), *cells[6];
    const char *const names[] = {"first", "bins", "short", "living", "biased", "copy"};
    for (size_t i = 0; i < COUNT_OF(cells); i++)
        add_block(cells[i] = add_cell(summaries, names[i], NAN), 1, (double)(1 + i % 5));
    json_put_number(json_object_get(cells[1], "analysis"), "bin_ms", 1);
    json_put_integer(json_object_get(cells[2], "analysis"), "repeats", 2);
    json_put_text(cells[3], "device", "comedi:board");
    json_object_set_new(add_block(cells[4], 2, 1), "mi_reliable", json_false());
    json_t *pool = pool_build(summaries);
    assert_contains(warning(pool, 0), "bins has bin_ms = 1.0, but first has 3.0");
    assert_contains(warning(pool, 1), "short has repeats = 2, but first has 5. Estimates from une");
    assert_contains(warning(pool, 2), "first is a model cell, and living is not");
    assert_contains(warning(pool, 3), "biased: the information is not reliable in 1 of 2 blocks");
    assert_contains(warning(pool, 4), "copy has the very same results as first");
    assert_null(warning(pool, 5));
    json_decref(pool);
    json_decref(summaries);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_cell_is_normalised_to_its_own_gain_1_before_the_mean),
        cmocka_unit_test(a_cell_with_nothing_to_normalise_to_is_left_out_and_named),
        cmocka_unit_test(the_pooled_optimum_is_that_of_the_curve_whatever_each_cells_scale),
        cmocka_unit_test(cells_that_should_not_be_compared_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
