#include "lib/analysis/pool.h"

#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

#include "lib/analysis/optimum.h"
#include "lib/base/mem.h"
#include "lib/base/version.h"

static const struct quantity {
    const char *key;
    const char *relative; /* the key of its ratio to the value at gain 1, or NULL */
} quantities[] = {
    {"rate_hz", NULL},
    {"information_bits_per_s", "relative_information"},
    {"atp_synaptic_per_s", NULL},
    {"bits_per_atp", "efficiency"},
    {"bits_per_total_atp", "total_efficiency"},
};

static bool same_gain(double a, double b)
{
    return fabs(a - b) <= 1e-9 * fabs(a);
}

/* The rows that have a gain, as an array of arrays: one for each gain, ascending. */
static json_t *group_by_gain(const json_t *rows)
{
    size_t count = json_array_size(rows);
    double *gains = mem_alloc(count, sizeof *gains);
    size_t *order = mem_alloc(count, sizeof *order);
    for (size_t i = 0; i < count; i++)
        gains[i] = json_get_number(json_array_get(rows, i), "gain");
    gsl_sort_index(order, gains, 1, count);
    json_t *groups = json_array(), *group = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!i || !same_gain(gains[order[i]], gains[order[i - 1]]))
            json_array_append_new(groups, group = json_array());
        json_array_append(group, json_array_get(rows, order[i]));
    }
    free(order);
    free(gains);
    return groups;
}

struct statistic {
    double mean, sem;
    size_t count;
};

static struct statistic statistic_of(const json_t *rows, const char *key)
{
    double *values = mem_alloc(json_array_size(rows), sizeof *values);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        values[count] = json_get_number(json_array_get(rows, i), key);
        count += !isnan(values[count]);
    }
    struct statistic statistic = {
        count ? gsl_stats_mean(values, 1, count) : NAN,
        count > 1 ? gsl_stats_sd(values, 1, count) / sqrt((double)count) : NAN, count};
    free(values);
    return statistic;
}

static json_t *statistic_json(const json_t *rows, const char *key)
{
    struct statistic statistic = statistic_of(rows, key);
    json_t *json = json_object();
    json_put_estimate(json, "mean", statistic.mean, "no cell has this value");
    json_put_estimate(json, "sem", statistic.sem, "it takes two cells or more");
    json_put_integer(json, "cells", (int64_t)statistic.count);
    return json;
}

static json_t *start_row(const json_t *group, const char *count_key)
{
    json_t *row = json_object();
    json_put_copy(row, json_array_get(group, 0), "gain");
    json_put_integer(row, count_key, (int64_t)json_array_size(group));
    return row;
}

static json_t *counted_blocks(const json_t *summary)
{
    const json_t *blocks = json_object_get(summary, "blocks");
    json_t *counted = json_array();
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        json_t *block = json_array_get(blocks, i);
        if (json_get_flag(block, "valid") && !isnan(json_get_number(block, "gain")))
            json_array_append(counted, block);
    }
    return counted;
}

static void normalise(json_t *rows, const json_t *at_gain_1)
{
    for (size_t q = 0; q < COUNT_OF(quantities); q++) {
        double unit = json_get_number(at_gain_1, quantities[q].key);
        for (size_t i = 0; quantities[q].relative && i < json_array_size(rows); i++) {
            json_t *row = json_array_get(rows, i);
            json_put_estimate(row, quantities[q].relative,
                              unit > 0 ? json_get_number(row, quantities[q].key) / unit : NAN,
                              !at_gain_1 ? "the cell has no valid block at gain 1"
                              : unit > 0 ? "it could not be estimated at this gain"
                                         : "the cell has no positive value at gain 1");
        }
    }
}

static json_t *describe_cell(const json_t *summary)
{
    json_t *blocks = counted_blocks(summary), *groups = group_by_gain(blocks), *rows = json_array();
    const json_t *at_gain_1 = NULL;
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        json_t *row = start_row(group, "blocks");
        for (size_t q = 0; q < COUNT_OF(quantities); q++)
            json_put_estimate(row, quantities[q].key, statistic_of(group, quantities[q].key).mean,
                              "it could not be estimated in any block at this gain");
        json_array_append_new(rows, row);
        if (same_gain(1, json_get_number(row, "gain")))
            at_gain_1 = row;
    }
    normalise(rows, at_gain_1);
    json_t *cell = json_object();
    json_put_copy(cell, summary, "folder");
    json_put_copy(cell, summary, "completed");
    json_put_copy(cell, summary, "optimum");
    json_put_estimate(cell, "bits_per_atp_at_gain_1", json_get_number(at_gain_1, "bits_per_atp"),
                      "no valid block at gain 1 has an estimate");
    json_object_set_new(cell, "gains", rows);
    json_decref(groups);
    json_decref(blocks);
    return cell;
}

static json_t *pool_gains(const json_t *cells)
{
    json_t *all = json_array(), *rows = json_array();
    for (size_t i = 0; i < json_array_size(cells); i++)
        json_array_extend(all, json_object_get(json_array_get(cells, i), "gains"));
    json_t *groups = group_by_gain(all);
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        json_t *row = start_row(group, "cells");
        for (size_t q = 0; q < COUNT_OF(quantities); q++) {
            const char *key = quantities[q].key, *relative = quantities[q].relative;
            json_object_set_new(row, key, statistic_json(group, key));
            if (relative)
                json_object_set_new(row, relative, statistic_json(group, relative));
        }
        json_array_append_new(rows, row);
    }
    json_decref(groups);
    json_decref(all);
    return rows;
}

/*
 * Each gain's mean counts once for each cell. That has the same least squares as every cell's own
 * points, and one cell's outlier cannot pass for the best measured gain.
 */
static json_t *pool_optimum(const json_t *cells, const json_t *rows)
{
    size_t count = 0, room = json_array_size(cells) * json_array_size(rows);
    double *gains = mem_alloc(room, sizeof *gains), *means = mem_alloc(room, sizeof *means);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *efficiency = json_object_get(json_array_get(rows, i), "efficiency");
        for (int64_t cell = 0; cell < json_get_integer(efficiency, "cells"); cell++) {
            gains[count] = json_get_number(json_array_get(rows, i), "gain");
            means[count++] = json_get_number(efficiency, "mean");
        }
    }
    struct optimum fit = optimum_fit(gains, means, count);
    free(means);
    free(gains);
    const char *reason = count ? fit.reason : "no cell has an efficiency at gain 1";
    json_t *optimum = json_object(), *own = json_array();
    json_put_estimate(optimum, "gain", fit.gain, reason);
    json_put_estimate(optimum, "efficiency", fit.height, reason);
    json_put_estimate(optimum, "decay", fit.decay, reason);
    json_put_estimate(optimum, "best_measured_gain", fit.best_measured_gain, reason);
    for (size_t i = 0; i < json_array_size(cells); i++)
        json_array_append(own, json_object_get(json_array_get(cells, i), "optimum"));
    json_object_set_new(optimum, "cell_gain", statistic_json(own, "gain"));
    json_decref(own);
    return optimum;
}

static void warn_of_differences(json_t *pool, const json_t *first, const json_t *other)
{
    const char *key;
    json_t *value, *own = json_object_get(other, "analysis");
    json_object_foreach (json_object_get(first, "analysis"), key, value) {
        if (json_equal(value, json_object_get(own, key)))
            continue;
        bool is_amount = !strcmp(key, "trial_s") || !strcmp(key, "repeats");
        char *its = json_dumps(json_object_get(own, key), JSON_FOR_PEOPLE);
        char *firsts = json_dumps(value, JSON_FOR_PEOPLE);
        json_warn(pool, "%s has %s = %s, but %s has %s. %s", json_get_text(other, "folder"), key,
                  its ? its : "null", json_get_text(first, "folder"), firsts,
                  is_amount ? "Estimates from unequal amounts of data have unequal biases."
                            : "Their estimates are not comparable; the option of that name sets "
                              "it for every cell.");
        free(firsts);
        free(its);
    }
    bool first_is_model = !strncmp(json_get_text(first, "device"), "model:", strlen("model:"));
    if (first_is_model != !strncmp(json_get_text(other, "device"), "model:", strlen("model:")))
        json_warn(pool, "%s is a model cell, and %s is not.",
                  json_get_text(first_is_model ? first : other, "folder"),
                  json_get_text(first_is_model ? other : first, "folder"));
}

static void warn_of_cell(json_t *pool, const json_t *summary, const json_t *cell)
{
    const char *folder = json_get_text(cell, "folder");
    if (!json_get_flag(cell, "completed"))
        json_warn(pool, "%s did not complete: %s.", folder, json_get_text(summary, "reason"));
    if (!(json_get_number(cell, "bits_per_atp_at_gain_1") > 0))
        json_warn(pool,
                  "%s has no block at gain 1 with a positive efficiency to be normalised to, so it "
                  "is left "
                  "out of the mean efficiency.",
                  folder);
    bool is_mi = json_text_is(json_object_get(summary, "analysis"), "measure", "mi");
    json_t *blocks = counted_blocks(summary);
    size_t doubtful = 0;
    for (size_t i = 0; i < json_array_size(blocks); i++)
        doubtful += json_is_false(
            json_object_get(json_array_get(blocks, i), is_mi ? "mi_reliable" : "te_reliable"));
    if (doubtful)
        json_warn(pool,
                  "%s: the information is not reliable in %zu of %zu blocks, and pooling does "
                  "not remove a bias; analyse it alone to see why.",
                  folder, doubtful, json_array_size(blocks));
    json_decref(blocks);
}

static void warn_of_copies(json_t *pool, const json_t *summaries, size_t index)
{
    const json_t *summary = json_array_get(summaries, index);
    for (size_t i = 0; i < index; i++) {
        const json_t *earlier = json_array_get(summaries, i);
        if (json_equal(json_object_get(earlier, "blocks"), json_object_get(summary, "blocks"))) {
            json_warn(pool,
                      "%s has the very same results as %s. One cell counted twice makes the "
                      "s.e.m. too small.",
                      json_get_text(summary, "folder"), json_get_text(earlier, "folder"));
            return;
        }
    }
}

json_t *pool_build(const json_t *summaries)
{
    const json_t *first = json_array_get(summaries, 0);
    json_t *pool = json_pack("{sisssb}", "format", POOL_FORMAT, "gclamp_version", GCLAMP_VERSION,
                             "pooled", true);
    json_put_copy(pool, first, "analysis");
    json_object_set_new(pool, "warnings", json_array());
    json_t *cells = json_array();
    for (size_t i = 0; i < json_array_size(summaries); i++) {
        const json_t *summary = json_array_get(summaries, i);
        json_array_append_new(cells, describe_cell(summary));
        warn_of_cell(pool, summary, json_array_get(cells, i));
        warn_of_differences(pool, first, summary);
        warn_of_copies(pool, summaries, i);
    }
    json_t *rows = pool_gains(cells);
    json_object_set_new(pool, "cells", cells);
    json_object_set_new(pool, "gains", rows);
    json_object_set_new(pool, "optimum", pool_optimum(cells, rows));
    return pool;
}
