#include "lib/analysis/summary.h"

#include <math.h>

#include "lib/analysis/block.h"
#include "lib/analysis/optimum.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

static bool is_event(const json_t *event, const char *name)
{
    return json_text_is(event, "event", name);
}

/* A later event of the same part that is about the same block. */
static const json_t *find_for_block(const json_t *events, size_t from, const char *name)
{
    int64_t block = json_get_integer(json_array_get(events, from), "block");
    for (size_t i = from + 1; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (is_event(event, "run_start"))
            break;
        if (is_event(event, name) && json_get_integer(event, "block") == block)
            return event;
    }
    return NULL;
}

static json_t *block_of(const json_t *run_start, const json_t *events, size_t index)
{
    const json_t *stored = json_object_get(find_for_block(events, index, "block_result"), "result");
    const json_t *dynamics = find_for_block(events, index, "dynamics");
    json_t *block = json_is_object(stored)
                        ? json_deep_copy(stored)
                        : block_summarise(run_start, json_array_get(events, index));
    if (dynamics)
        json_put_copy(block, dynamics, "dynamics");
    return block;
}

/* An event without its envelope. */
static json_t *plain_event(const json_t *event, double time_s)
{
    static const char *const envelope[] = {"version",   "topic", "daemon", "seq",
                                           "event_seq", "run",   "event"};
    json_t *plain = json_deep_copy(event);
    for (size_t i = 0; i < COUNT_OF(envelope); i++)
        json_object_del(plain, envelope[i]);
    json_put_number(plain, "time_s", time_s);
    return plain;
}

/* Percentiles of parts cannot be combined, so a resumed run reports the worse of each. */
static void merge_timing(json_t *summary, const json_t *run_end)
{
    static const char *const counts[] = {"ticks", "missed"};
    static const char *const spreads[] = {"lateness_us", "read_to_write_us"};
    static const char *const points[] = {"p50", "p99", "p999", "max"};
    json_t *earlier = json_incref(json_object_get(summary, "timing"));
    json_put_copy(summary, run_end, "timing");
    json_t *timing = json_object_get(summary, "timing");
    for (size_t i = 0; json_is_object(earlier) && i < COUNT_OF(counts); i++) {
        uint64_t sum = (uint64_t)json_get_integer(timing, counts[i]) +
                       (uint64_t)json_get_integer(earlier, counts[i]);
        json_put_integer(timing, counts[i], (int64_t)sum);
        json_t *now = json_object_get(timing, spreads[i]);
        const json_t *before = json_object_get(earlier, spreads[i]);
        for (size_t p = 0; p < COUNT_OF(points); p++)
            json_put_number(
                now, points[p],
                fmax(json_get_number(now, points[p]), json_get_number(before, points[p])));
    }
    json_decref(earlier);
}

static json_t *start_summary(const json_t *run_start)
{
    static const char *const copied[] = {"gclamp_version", "started", "seed", "device", "fast"};
    json_t *summary = json_pack("{si}", "format", SUMMARY_FORMAT);
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        json_put_copy(summary, run_start, copied[i]);
    struct measure_settings settings = block_settings(run_start);
    json_object_update_new(
        summary,
        json_pack("{ss sb ss sf s{ss ss sf sI sI sI sI sI sf sI} s[] sn sn s[] s[] s[] s[]}",
                  "protocol", json_get_text(json_object_get(run_start, "protocol"), "name"),
                  "completed", false, "reason", "the run has not ended", "cell_time_s", 0.0,
                  "analysis", "measure", measure_names[settings.measure], "shuffle",
                  shuffle_names[settings.shuffle], "bin_ms", ns_to_ms(settings.bin_ns), "word",
                  (json_int_t)settings.word, "k", (json_int_t)settings.k, "l",
                  (json_int_t)settings.l, "delay", (json_int_t)settings.delay, "surrogates",
                  (json_int_t)settings.surrogates, "trial_s", ns_to_s(block_trial_ns(run_start)),
                  "repeats", (json_int_t)json_get_integer(run_start, "repeats"), "blocks",
                  "optimum", "timing", "faults", "changes", "health", "warnings"));
    return summary;
}

static void take_note(json_t *summary, const json_t *event, double time_s)
{
    static const char *const lists[][2] = {
        {"fault", "faults"}, {"set", "changes"}, {"health", "health"}};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        if (is_event(event, lists[i][0]))
            json_array_append_new(json_object_get(summary, lists[i][1]),
                                  plain_event(event, time_s));
    if (is_event(event, "prescale") || is_event(event, "search"))
        json_object_set_new(summary, json_get_text(event, "event"), plain_event(event, time_s));
    bool said = false;
    const json_t *warnings = json_object_get(summary, "warnings");
    for (size_t i = 0; is_event(event, "warning") && i < json_array_size(warnings); i++)
        said |= json_equal(json_array_get(warnings, i), json_object_get(event, "message"));
    if (is_event(event, "warning") && !said)
        json_warn(summary, "%s", json_get_text(event, "message"));
    if (is_event(event, "run_end")) {
        json_put_copy(summary, event, "completed");
        json_put_copy(summary, event, "reason");
        json_put_number(summary, "cell_time_s", time_s);
        merge_timing(summary, event);
    }
}

static void put_optimum(json_t *summary, bool searched)
{
    const json_t *blocks = json_object_get(summary, "blocks");
    double *gains = mem_alloc(json_array_size(blocks), sizeof *gains);
    double *efficiencies = mem_alloc(json_array_size(blocks), sizeof *efficiencies);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(blocks); i++) {
        const json_t *block = json_array_get(blocks, i);
        gains[count] = json_get_number(block, "gain");
        efficiencies[count] = json_get_number(block, "bits_per_atp");
        if (json_get_flag(block, "valid"))
            count += !isnan(gains[count] + efficiencies[count]);
        else
            json_warn(summary,
                      "Block %lld is left out of the optimum: %s. Estimates from unequal amounts "
                      "of data are not comparable.",
                      (long long)json_get_integer(block, "block"), json_get_text(block, "reason"));
    }
    struct optimum optimum =
        (searched ? optimum_of_search : optimum_fit)(gains, efficiencies, count);
    json_object_set_new(summary, "optimum", optimum_json(&optimum));
    free(gains);
    free(efficiencies);
}

json_t *summary_build(const json_t *events)
{
    const json_t *run_start = json_array_get(events, 0);
    json_t *summary = start_summary(run_start);
    double earlier_parts_s = 0;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (is_event(event, "run_start")) {
            run_start = event;
            earlier_parts_s = json_get_number(summary, "cell_time_s");
        }
        if (is_event(event, "block_end"))
            json_array_append_new(json_object_get(summary, "blocks"),
                                  block_of(run_start, events, i));
        double time_ns = json_get_number(event, "tick") * json_get_number(run_start, "period_ns");
        take_note(summary, event, earlier_parts_s + time_ns / 1e9);
    }
    put_optimum(summary, json_text_is(run_start, "order", "search"));
    return summary;
}
