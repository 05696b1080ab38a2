#include "client/run/plan_table.h"

#include "client/output.h"

static void print_plan(const json_t *plan)
{
    const json_t *blocks = json_object_get(plan, "blocks");
    struct table table = {.columns = 4};
    static const char *const titles[] = {"block", "kind", "gain", "duration (s)"};
    for (size_t i = 0; json_array_size(blocks) && i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *block = json_array_get(blocks, i);
        table_cell(&table, "%zu", i);
        table_cell(&table, "%s", json_get_text(block, "kind"));
        table_number(&table, "%g", json_get_number(block, "gain"));
        table_number(&table, "%g", json_get_number(block, "duration_s"));
    }
    table_print(&table);
    if (json_text_is(plan, "order", "search"))
        output_line("A search of at most %lld blocks, which chooses its own gains.",
                    (long long)json_get_integer(plan, "most_blocks"));
    double cell_time_s = json_get_number(plan, "cell_time_s");
    output_line("\nCell time         %g s (%.1f min), and any spent on finding a holding current "
                "or pre-scaling",
                cell_time_s, cell_time_s / 60);
    output_line("Disk              at most %.0f MB",
                json_get_number(plan, "disk_bytes") / 1e6 + 0.5);
    output_line("Peak conductance  %.4g nS at gain %g, with channels open and NMDA unblocked, in "
                "the first %g s",
                json_get_number(plan, "peak_conductance_ns"), json_get_number(plan, "largest_gain"),
                json_get_number(plan, "peak_within_s"));
    output_line("Seed              %lld (give it as --seed to get this very plan)",
                (long long)json_get_integer(plan, "seed"));
}

void plan_table_show(const json_t *plan, bool as_json)
{
    if (as_json)
        output_json(plan);
    else
        print_plan(plan);
    output_warnings(plan);
}
