#include "lib/recording/excerpt.h"

#include <math.h>

#include "lib/base/fs.h"
#include "lib/base/mem.h"
#include "lib/recording/folder.h"
#include "lib/recording/nwb_read.h"

#define LENGTH_NS 2e9
#define LEAD_IN_NS 0.25e9 /* before the first spike, if the opening seconds have none */
enum { MOST_TICKS = 1 << 20 };

struct choice {
    const json_t *run_start, *end;
    double cost;
};

static double cost_of(const json_t *end)
{
    const double worst_gain = 1e3, not_valid = 1e4;
    double distance = fabs(log(json_get_number(end, "gain")));
    return fmin(distance, worst_gain) + (json_get_flag(end, "valid") ? 0 : not_valid);
}

static struct choice choose_block(const json_t *events)
{
    struct choice best = {.cost = INFINITY};
    const json_t *run_start = NULL;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (json_text_is(event, "event", "run_start"))
            run_start = event;
        else if (json_text_is(event, "event", "block_end") &&
                 json_get_integer(event, "duration_ns") > 0 && cost_of(event) < best.cost)
            best = (struct choice){run_start, event, cost_of(event)};
    }
    return best;
}

static const double *read_values(struct nwb_reader *reader, enum nwb_signal signal,
                                 int64_t first_tick, size_t count, struct error *error)
{
    float *stored = mem_alloc(count, sizeof *stored);
    double *values = NULL;
    if (nwb_read_signal(reader, signal, first_tick, count, stored, error)) {
        values = mem_alloc(count, sizeof *values);
        for (size_t i = 0; i < count; i++)
            values[i] = stored[i];
    }
    free(stored);
    return values;
}

static bool read_excerpt(struct nwb_reader *reader, const struct choice *choice,
                         struct report_excerpt *excerpt, struct error *error)
{
    double period_ns = json_get_number(choice->run_start, "period_ns");
    double duration_ns = json_get_number(choice->end, "duration_ns");
    double spike_ns =
        json_number_value(json_array_get(json_object_get(choice->end, "output_ns"), 0));
    double from_ns = spike_ns < LENGTH_NS - LEAD_IN_NS ? 0 : spike_ns - LEAD_IN_NS;
    double skipped = floor(fmax(fmin(from_ns, duration_ns - LENGTH_NS), 0) / period_ns);
    double first = json_get_number(choice->end, "measure_tick") + skipped;
    double count =
        fmin(fmin(LENGTH_NS, duration_ns) / period_ns, (double)nwb_ticks(reader) - first);
    if (!(period_ns >= 1 && first >= 0 && count >= 1))
        return true;
    *excerpt = (struct report_excerpt){.block = json_get_integer(choice->end, "block"),
                                       .start_s = skipped * period_ns / 1e9,
                                       .period_s = period_ns / 1e9,
                                       .count = (size_t)fmin(count, MOST_TICKS)};
    const double **signals[] = {
        [NWB_V_MV] = &excerpt->v_mv, [NWB_I_PA] = &excerpt->i_pa, [NWB_G_NS] = &excerpt->g_ns};
    for (size_t i = 0; i < MIN_OF(COUNT_OF(signals), nwb_columns(reader)); i++) {
        *signals[i] = read_values(reader, i, (int64_t)first, excerpt->count, error);
        if (!*signals[i])
            return false;
    }
    return true;
}

static bool load_excerpt(const char *folder, const json_t *events, struct report_excerpt *excerpt,
                         struct error *error)
{
    struct choice choice = choose_block(events);
    char *path = folder_nwb(folder, (int)json_get_integer(choice.run_start, "part"));
    bool ok = true;
    if (choice.end && fs_exists(path)) {
        struct nwb_reader *reader = nwb_open(path, error);
        ok = reader && read_excerpt(reader, &choice, excerpt, error);
        nwb_close(reader);
    }
    free(path);
    return ok;
}

bool excerpt_report(const char *folder, const char *out, const json_t *summary,
                    const json_t *events, struct error *error)
{
    struct report_excerpt excerpt = {0};
    bool ok = load_excerpt(folder, events, &excerpt, error) &&
              report_write(out, summary, events, excerpt.count ? &excerpt : NULL, error);
    free((void *)excerpt.v_mv);
    free((void *)excerpt.i_pa);
    free((void *)excerpt.g_ns);
    return ok;
}
