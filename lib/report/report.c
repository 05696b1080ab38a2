#include "lib/report/report.h"

#include "lib/base/fs.h"
#include "lib/base/mem.h"
#include "lib/report/activity.h"
#include "lib/report/csv.h"
#include "lib/report/curves.h"
#include "lib/report/page.h"

enum file { SUMMARY_JSON, SUMMARY_CSV, PNG, HTML, GAIN_SVG, ACTIVITY_SVG, HEALTH_SVG, FILE_COUNT };

const char *const report_files[FILE_COUNT + 1] = {
    [SUMMARY_JSON] = "summary.json",
    [SUMMARY_CSV] = "summary.csv",
    [PNG] = "report.png",
    [HTML] = "report.html",
    [GAIN_SVG] = "report-gain.svg",
    [ACTIVITY_SVG] = "report-activity.svg",
    [HEALTH_SVG] = "report-health.svg",
};

struct report {
    const char *folder;
    struct buffer contents[FILE_COUNT];
    struct error *error;
};

static bool save(struct report *report, enum file file)
{
    char *path = mem_printf("%s/%s", report->folder, report_files[file]);
    bool ok =
        fs_write(path, report->contents[file].data, report->contents[file].size, report->error);
    free(path);
    return ok;
}

/* A figure of an earlier report in the same folder must not pass for part of this one. */
static void remove_stale_figures(const struct report *report)
{
    for (enum file file = GAIN_SVG; file < FILE_COUNT; file++) {
        char *path = mem_printf("%s/%s", report->folder, report_files[file]);
        if (!report->contents[file].size)
            remove(path);
        free(path);
    }
}

static bool save_json(struct report *report, const json_t *value)
{
    char *text = json_dumps(value, JSON_FOR_PEOPLE);
    if (!text)
        return error_failed(report->error, "cannot write the summary as JSON");
    buffer_printf(&report->contents[SUMMARY_JSON], "%s\n", text);
    free(text);
    return save(report, SUMMARY_JSON);
}

/* Frees the figure. */
static bool save_figure(struct report *report, enum file file, struct figure *figure)
{
    bool ok = figure_render(figure, file == PNG ? FIGURE_PNG : FIGURE_SVG, &report->contents[file],
                            report->error) &&
              save(report, file);
    figure_free(figure);
    return ok;
}

static struct page_figure shown(const struct report *report, enum file file)
{
    return (struct page_figure){report_files[file], report->contents[file].data};
}

static void release(struct report *report)
{
    for (size_t i = 0; i < FILE_COUNT; i++)
        buffer_free(&report->contents[i]);
}

static struct figure *new_sheet(int rows, const char *title)
{
    struct figure *figure = figure_new(SHEET_COLUMNS, rows, title);
    figure_set_cell(figure, SHEET_CELL_WIDTH, SHEET_CELL_HEIGHT);
    return figure;
}

static bool save_run_figures(struct report *report, const struct run_view *run)
{
    char *title = page_title(run);
    struct figure *all = new_sheet(ACTIVITY_ROWS + CURVES_ROWS, title);
    free(title);
    activity_draw(all, run);
    curves_draw_run(all, ACTIVITY_ROWS, run->summary);
    if (!save_figure(report, PNG, all))
        return false;

    struct figure *curves = new_sheet(CURVES_ROWS, NULL);
    curves_draw_run(curves, 0, run->summary);
    if (!save_figure(report, GAIN_SVG, curves))
        return false;

    struct figure *activity = new_sheet(ACTIVITY_ROWS, NULL);
    activity_draw(activity, run);
    if (!save_figure(report, ACTIVITY_SVG, activity))
        return false;

    if (json_array_size(json_object_get(run->summary, "health")) == 0)
        return true;
    struct figure *health = new_sheet(HEALTH_ROWS, NULL);
    activity_draw_health(health, run->summary);
    return save_figure(report, HEALTH_SVG, health);
}

static const json_t *first_start(const json_t *events)
{
    for (size_t i = 0; i < json_array_size(events); i++)
        if (json_text_is(json_array_get(events, i), "event", "run_start"))
            return json_array_get(events, i);
    return NULL;
}

bool report_write(const char *folder, const json_t *summary, const json_t *events,
                  const struct report_excerpt *excerpt, struct error *error)
{
    struct report report = {.folder = folder, .error = error};
    struct run_view run = {summary, events, first_start(events), excerpt};
    csv_write_run(&report.contents[SUMMARY_CSV], summary);
    bool ok = save_json(&report, summary) && save(&report, SUMMARY_CSV) &&
              save_run_figures(&report, &run);
    if (ok)
        page_write_run(&report.contents[HTML], &run, shown(&report, GAIN_SVG),
                       shown(&report, ACTIVITY_SVG), shown(&report, HEALTH_SVG));
    ok = ok && save(&report, HTML);
    if (ok)
        remove_stale_figures(&report);
    release(&report);
    return ok;
}

static struct figure *pooled_figure(const json_t *pool, const char *title)
{
    struct figure *figure = new_sheet(CURVES_ROWS, title);
    curves_draw_pool(figure, pool);
    return figure;
}

bool report_write_pooled(const char *folder, const json_t *pool, struct error *error)
{
    struct report report = {.folder = folder, .error = error};
    char *title = mem_printf("%zu cells, pooled", json_array_size(json_object_get(pool, "cells")));
    csv_write_pool(&report.contents[SUMMARY_CSV], pool);
    bool ok = save_json(&report, pool) && save(&report, SUMMARY_CSV) &&
              save_figure(&report, PNG, pooled_figure(pool, title)) &&
              save_figure(&report, GAIN_SVG, pooled_figure(pool, NULL));
    if (ok)
        page_write_pool(&report.contents[HTML], pool, title, shown(&report, GAIN_SVG));
    ok = ok && save(&report, HTML);
    if (ok)
        remove_stale_figures(&report);
    release(&report);
    free(title);
    return ok;
}
