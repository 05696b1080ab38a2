#include <math.h>

#include "client/dynamics/show.h"
#include "client/output.h"
#include "lib/base/buffer.h"

static void print_lags(const json_t *result, const char *key, const char *label)
{
    const json_t *lags = json_object_get(result, key);
    struct buffer text = {0};
    for (size_t i = 0; i < json_array_size(lags); i++)
        buffer_printf(&text, "%s%d", i ? ", " : "",
                      (int)json_integer_value(json_array_get(lags, i)));
    output_line("%-28s%s", label, text.size ? text.data : "none");
    buffer_free(&text);
}

static void add_measure(struct table *table, const json_t *result, const char *label,
                        const char *prefix)
{
    static const char *const keys[] = {"bits_per_bin", "corrected_bits_per_bin",
                                       "corrected_bits_per_s", "p_value"};
    table_cell(table, "%s", label);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        char key[64];
        snprintf(key, sizeof key, "%s_%s", prefix, keys[i]);
        double value = json_get_number(result, key);
        if (i + 1 < COUNT_OF(keys))
            table_number(table, "%.4g", value);
        else if (value < 1e-6)
            table_cell(table, "< 1e-6");
        else
            table_number(table, "%.2g", value);
    }
}

static void print_table(struct table *table)
{
    output_line("%s", "");
    table_print(table);
}

static struct table table_under(const char *const *headings, size_t count)
{
    struct table table = {.columns = count};
    for (size_t i = 0; i < count; i++)
        table_cell(&table, "%s", headings[i]);
    return table;
}

static void print_measures(const json_t *result)
{
    static const char *const headings[] = {"", "Plug-in (bits/bin)", "Corrected (bits/bin)",
                                           "Corrected (bits/s)", "p"};
    struct table table = table_under(headings, COUNT_OF(headings));
    add_measure(&table, result, "Storage", "ais");
    add_measure(&table, result, "Transfer", "te");
    print_table(&table);
    if (json_get_number(result, "te_shift_p_value") > 0.05)
        output_line("Against shifted copies of the source, the transfer has p = %.2g.",
                    json_get_number(result, "te_shift_p_value"));
}

static void print_parts(const json_t *pid)
{
    static const char *const headings[] = {"Information about the target", "bits/bin",
                                           "Share of transfer"};
    static const char *const rows[][2] = {
        {"unique_source", "Unique to the source's past"},
        {"synergy", "Synergy of the two pasts"},
        {"shared", "Shared by the two pasts"},
        {"unique_target", "Unique to the target's past"},
    };
    double transfer = json_get_number(pid, "unique_source") + json_get_number(pid, "synergy");
    if (isnan(transfer))
        return;
    struct table table = table_under(headings, COUNT_OF(headings));
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        table_cell(&table, "%s", rows[i][1]);
        table_number(&table, "%.6f", json_get_number(pid, rows[i][0]));
        table_number(&table, "%.1f%%",
                     i < 2 ? 100 * json_get_number(pid, rows[i][0]) / transfer : NAN);
    }
    print_table(&table);
    output_line("Plug-in values, solved to within %.1g bits.", json_get_number(pid, "error_bound"));
}

static void print_spikes(const json_t *spikes)
{
    static const char *const headings[] = {"Source spikes", "Count", "Local storage (bits)",
                                           "Local transfer (bits)"};
    static const char *const rows[][2] = {{"relayed", "Relayed"}, {"not_relayed", "Not relayed"}};
    struct table table = table_under(headings, COUNT_OF(headings));
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const json_t *group = json_object_get(spikes, rows[i][0]);
        table_cell(&table, "%s", rows[i][1]);
        table_number(&table, "%.0f", json_get_number(group, "count"));
        table_number(&table, "%.3f", json_get_number(group, "lais_bits"));
        table_number(&table, "%.3f", json_get_number(group, "lte_bits"));
    }
    table_cell(&table, "p of the difference");
    table_cell(&table, "%s", "");
    table_number(&table, "%.2g", json_get_number(spikes, "lais_p_value"));
    table_number(&table, "%.2g", json_get_number(spikes, "lte_p_value"));
    print_table(&table);
}

static void print_synapse(const json_t *result)
{
    const json_t *reasons = json_object_get(result, "reasons");
    print_spikes(json_object_get(result, "spikes"));
    if (isnan(json_get_number(result, "efficacy")))
        output_line("\nNo efficacy or contribution: %s.", json_get_text(reasons, "efficacy"));
    else
        output_line("\nCross-correlogram peak at %.2f ms: efficacy %.1f%%, contribution %.1f%%",
                    json_get_number(result, "peak_ms"), 100 * json_get_number(result, "efficacy"),
                    100 * json_get_number(result, "contribution"));
    if (!isnan(json_get_number(result, "lstc")))
        output_line("Storage-transfer correlation: r = %.4f, p = %.2g",
                    json_get_number(result, "lstc"), json_get_number(result, "lstc_p_value"));
}

void show_tables(const json_t *result)
{
    bool searched = !isnan(json_get_number(result, "te_p_value"));
    bool transfers = !isnan(json_get_number(result, "delay"));
    if (searched) {
        output_line("%.0f source and %.0f target spikes in %.0f bins of %g ms\n",
                    json_get_number(result, "source_spikes"),
                    json_get_number(result, "target_spikes"), json_get_number(result, "bins"),
                    json_get_number(result, "bin_ms"));
        print_lags(result, "ais_lags", "Storage lags (bins)");
        print_lags(result, "source_lags", "Transfer lags, source");
        print_lags(result, "target_lags", "Transfer lags, target");
        if (transfers)
            output_line("%-28s%g ms", "Delay", json_get_number(result, "delay_ms"));
        print_measures(result);
        print_parts(json_object_get(result, "pid"));
    }
    if (transfers)
        print_synapse(result);
    output_line("%s%s", searched ? "\n" : "", json_get_text(result, "statement"));
}
