#include "client/pool_table.h"

#include <math.h>

#include "client/output.h"

/* The papers give efficiency in bits for each 1e8 ATP. */
#define ATP_UNIT 1e8

static void statistic_cell(struct table *table, const json_t *row, const char *key, int decimals,
                           double scale)
{
    const json_t *statistic = json_object_get(row, key);
    double mean = json_get_number(statistic, "mean") * scale;
    double sem = json_get_number(statistic, "sem") * scale;
    if (isnan(mean))
        table_cell(table, "-");
    else if (isnan(sem))
        table_cell(table, "%.*f", decimals, mean);
    else
        table_cell(table, "%.*f ± %.*f", decimals, mean, decimals, sem);
}

static struct table headed_table(const char *const *headings, size_t count)
{
    struct table table = {.columns = count};
    for (size_t i = 0; i < count; i++)
        table_cell(&table, "%s", headings[i]);
    return table;
}

static void print_gains(const json_t *rows)
{
    static const char *const headings[] = {"gain",   "cells",        "rate (Hz)",
                                           "bits/s", "bits/1e8 ATP", "% of gain 1"};
    struct table table = headed_table(headings, COUNT_OF(headings));
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        table_number(&table, "%.4g", json_get_number(row, "gain"));
        table_number(&table, "%.0f", json_get_number(row, "cells"));
        statistic_cell(&table, row, "rate_hz", 1, 1);
        statistic_cell(&table, row, "information_bits_per_s", 1, 1);
        statistic_cell(&table, row, "bits_per_atp", 1, ATP_UNIT);
        statistic_cell(&table, row, "efficiency", 0, 100);
    }
    table_print(&table);
}

static void print_cells(const json_t *cells)
{
    static const char *const headings[] = {"cell", "bits/1e8 ATP at gain 1", "best measured gain",
                                           "fitted optimum"};
    struct table table = headed_table(headings, COUNT_OF(headings));
    for (size_t i = 0; i < json_array_size(cells); i++) {
        const json_t *cell = json_array_get(cells, i), *optimum = json_object_get(cell, "optimum");
        table_cell(&table, "%s", json_get_text(cell, "folder"));
        table_number(&table, "%.1f", json_get_number(cell, "bits_per_atp_at_gain_1") * ATP_UNIT);
        table_number(&table, "%.4g", json_get_number(optimum, "best_measured_gain"));
        table_number(&table, "%.3g", json_get_number(optimum, "gain"));
    }
    table_print(&table);
}

void pool_table_print(const json_t *pool)
{
    print_cells(json_object_get(pool, "cells"));
    output_line("\nMean ± s.e.m. over cells:");
    print_gains(json_object_get(pool, "gains"));
    const json_t *optimum = json_object_get(pool, "optimum");
    const json_t *own = json_object_get(optimum, "cell_gain");
    if (isnan(json_get_number(optimum, "gain")))
        output_line("\nNo pooled optimum: %s.",
                    json_get_text(json_object_get(optimum, "reasons"), "gain"));
    else
        output_line("\nThe curve fitted to all cells peaks at gain %.3g.",
                    json_get_number(optimum, "gain"));
    if (!isnan(json_get_number(own, "sem")))
        output_line("The cells' own optima are at %.3g ± %.2g (%lld cells).",
                    json_get_number(own, "mean"), json_get_number(own, "sem"),
                    (long long)json_get_integer(own, "cells"));
}
