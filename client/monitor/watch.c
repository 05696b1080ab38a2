#include "client/monitor/watch.h"

#include <inttypes.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "client/monitor/feed.h"
#include "client/monitor/story.h"
#include "client/monitor/wording.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

enum { TRACE_POINTS = 4000, MOST_SPIKES = 200000, ESTIMATES_PER_BLOCK = 500 };

static const int64_t patience_ns = 3 * NS_PER_S;

struct watch {
    pthread_mutex_t lock;
    char name[24];
    int64_t serial;
    int64_t began_ns, heard_ns; /* the second is 0 until the daemon is heard */
    json_t *daemon, *status, *fault;
    json_t *story;
    int64_t story_serial;
    struct {
        json_t *start;    /* or NULL */
        json_t *estimate; /* the latest, or the result */
        bool running, final, spikes_missing;
        int64_t covered_ns;
        double plotted_s;
        struct feed spikes, estimates;
    } block;
    struct feed trace;
    double trace_end_s, trace_step_s;
};

static void keep(json_t **slot, json_t *value)
{
    json_incref(value);
    json_decref(*slot);
    *slot = value;
}

static void begin_block(struct watch *watch, json_t *block_start)
{
    keep(&watch->block.start, block_start);
    keep(&watch->block.estimate, NULL);
    watch->block.running = block_start != NULL;
    watch->block.final = watch->block.spikes_missing = false;
    watch->block.covered_ns = 0;
    watch->block.plotted_s = -INFINITY;
    feed_restart(&watch->block.spikes, watch->serial);
    feed_restart(&watch->block.estimates, watch->serial);
}

static void begin_run(struct watch *watch, const json_t *run_start)
{
    json_decref(watch->story);
    watch->story = story_new(run_start);
    watch->story_serial = watch->serial;
    begin_block(watch, NULL);
    feed_restart(&watch->trace, watch->serial);
}

struct watch *watch_new(void)
{
    struct watch *watch = mem_alloc(1, sizeof *watch);
    pthread_mutex_init(&watch->lock, NULL);
    snprintf(watch->name, sizeof watch->name, "%" PRIx64, clock_read_ns(CLOCK_REALTIME));
    watch->began_ns = clock_now_ns();
    watch->serial = 1;
    begin_run(watch, NULL);
    return watch;
}

void watch_free(struct watch *watch)
{
    json_t *held[] = {watch->daemon, watch->status,      watch->fault,
                      watch->story,  watch->block.start, watch->block.estimate};
    for (size_t i = 0; i < COUNT_OF(held); i++)
        json_decref(held[i]);
    feed_free(&watch->block.spikes);
    feed_free(&watch->block.estimates);
    feed_free(&watch->trace);
    pthread_mutex_destroy(&watch->lock);
    free(watch);
}

static bool is_of_block(const struct watch *watch, const json_t *message)
{
    return json_equal(json_object_get(message, "block"),
                      json_object_get(watch->block.start, "block"));
}

static void add_spikes(struct watch *watch, const json_t *output_ns, int64_t to_ns)
{
    if (watch->block.spikes.count < MOST_SPIKES)
        feed_add(&watch->block.spikes, watch->serial, story_seconds(output_ns));
    else
        watch->block.spikes_missing = true;
    watch->block.covered_ns = to_ns;
}

static void take_spikes(struct watch *watch, const json_t *message)
{
    int64_t from_ns = json_get_integer(message, "from_ns");
    if (!watch->block.running || !is_of_block(watch, message))
        return;
    /* After a gap, the daemon's history covers the block from its start. */
    if (from_ns == 0) {
        feed_restart(&watch->block.spikes, watch->serial);
        watch->block.spikes_missing = false;
    } else if (from_ns != watch->block.covered_ns) {
        watch->block.spikes_missing = true;
    }
    add_spikes(watch, json_object_get(message, "output_ns"), json_get_integer(message, "to_ns"));
}

static void take_estimate(struct watch *watch, json_t *estimate)
{
    if (watch->block.final || !is_of_block(watch, estimate))
        return;
    keep(&watch->block.estimate, estimate);
    double block_s =
        json_get_number(watch->story, "trial_s") * json_get_number(watch->story, "repeats");
    double duration_s = json_get_number(estimate, "duration_s");
    if (duration_s >= watch->block.plotted_s + block_s / ESTIMATES_PER_BLOCK) {
        watch->block.plotted_s = duration_s;
        feed_add(&watch->block.estimates, watch->serial, json_pack("[O]", estimate));
        feed_trim(&watch->block.estimates, 2 * (size_t)ESTIMATES_PER_BLOCK);
    }
}

static void take_event(struct watch *watch, json_t *event)
{
    if (json_text_is(event, "event", "run_start")) {
        begin_run(watch, event);
    } else if (json_text_is(event, "event", "block_start")) {
        begin_block(watch, event);
    } else if (json_text_is(event, "event", "block_end") && is_of_block(watch, event)) {
        watch->block.running = watch->block.spikes_missing = false;
        feed_restart(&watch->block.spikes, watch->serial);
        add_spikes(watch, json_object_get(event, "output_ns"),
                   json_get_integer(event, "duration_ns"));
    } else if (json_text_is(event, "event", "block_result") && is_of_block(watch, event)) {
        keep(&watch->block.estimate, json_object_get(event, "result"));
        watch->block.final = true;
    } else if (json_text_is(event, "event", "fault")) {
        keep(&watch->fault, event);
    }
    story_take(watch->story, event);
    watch->story_serial = watch->serial;
}

static void take_trace(struct watch *watch, const json_t *message)
{
    static const char *const keys[] = {"v_min_mv", "v_max_mv", "i_min_pa",
                                       "i_max_pa", "g_min_ns", "g_max_ns"};
    double period_s = json_get_number(message, "period_ns") / 1e9;
    double start_s = json_get_number(message, "tick") * period_s;
    double step_s = json_get_number(message, "step") * period_s;
    if (!isfinite(start_s + step_s))
        return;
    json_t *points = json_array();
    if (start_s < watch->trace_end_s - 2 * step_s)
        feed_restart(&watch->trace, watch->serial);
    else if (watch->trace.count > 0 && start_s > watch->trace_end_s + 2 * step_s)
        json_array_append_new(points, json_pack("[fnnnnnn]", watch->trace_end_s));
    size_t count = json_array_size(json_object_get(message, keys[0]));
    for (size_t j = 0; j < count; j++) {
        json_t *point = json_pack("[f]", start_s + (double)j * step_s);
        for (size_t k = 0; k < COUNT_OF(keys); k++) {
            json_t *value = json_array_get(json_object_get(message, keys[k]), j);
            json_array_append(point, json_is_number(value) ? value : json_null());
        }
        json_array_append_new(points, point);
    }
    feed_add(&watch->trace, watch->serial, points);
    feed_trim(&watch->trace, TRACE_POINTS);
    watch->trace_end_s = start_s + (double)count * step_s;
    watch->trace_step_s = step_s;
}

void watch_take(struct watch *watch, json_t *message)
{
    pthread_mutex_lock(&watch->lock);
    watch->serial++;
    watch->heard_ns = clock_now_ns();
    json_t *daemon = json_object_get(message, "daemon");
    if (daemon && !json_equal(daemon, watch->daemon)) {
        keep(&watch->daemon, daemon);
        keep(&watch->status, NULL);
        keep(&watch->fault, NULL);
        begin_run(watch, NULL);
    }
    if (json_text_is(message, "topic", "status")) {
        keep(&watch->status, message);
        keep(&watch->fault, json_object_get(message, "fault"));
    } else if (json_text_is(message, "topic", "trace")) {
        take_trace(watch, message);
    } else if (json_text_is(message, "topic", "spikes")) {
        take_spikes(watch, message);
    } else if (json_text_is(message, "topic", "estimate")) {
        take_estimate(watch, message);
    } else if (json_text_is(message, "topic", "event")) {
        take_event(watch, message);
    }
    pthread_mutex_unlock(&watch->lock);
}

static json_t *copy_of(const json_t *value)
{
    return value ? json_deep_copy(value) : json_null();
}

static json_t *glance(const struct watch *watch)
{
    int64_t silence_ns = clock_now_ns() - (watch->heard_ns ? watch->heard_ns : watch->began_ns);
    bool connected = watch->heard_ns && silence_ns < patience_ns;
    json_t *state = json_pack("{s:b, s:o, s:o, s:o, s:o, s:o}", "connected", connected, "status",
                              copy_of(watch->status), "doing", wording_activity(watch->status),
                              "fault", copy_of(json_object_get(watch->fault, "message")),
                              "estimate", copy_of(watch->block.estimate), "readings",
                              wording_readings(watch->block.estimate));
    json_object_set_new(state, "problem",
                        connected ? json_null()
                                  : wording_silence(watch->heard_ns != 0, silence_ns));
    return state;
}

json_t *watch_glance(struct watch *watch)
{
    pthread_mutex_lock(&watch->lock);
    json_t *state = glance(watch), *run = json_copy(watch->story);
    json_object_del(run, "input_s");
    json_object_set_new(state, "run", json_deep_copy(run));
    json_decref(run);
    pthread_mutex_unlock(&watch->lock);
    return state;
}

static json_t *news_of(const struct feed *feed, int64_t since)
{
    return json_pack("{s:I, s:o}", "id", (json_int_t)feed->id, "items", feed_since(feed, since));
}

json_t *watch_news(struct watch *watch, const char *monitor, int64_t since)
{
    pthread_mutex_lock(&watch->lock);
    if (strcmp(monitor, watch->name) != 0)
        since = 0;
    json_t *state = glance(watch);
    json_put_text(state, "monitor", watch->name);
    json_put_integer(state, "serial", watch->serial);
    if (watch->story_serial > since)
        json_object_set_new(state, "run", json_deep_copy(watch->story));
    json_object_set_new(state, "block",
                        json_pack("{s:o, s:b, s:f}", "name",
                                  wording_block(watch->block.start, watch->block.spikes_missing),
                                  "running", watch->block.running, "elapsed_s",
                                  ns_to_s(watch->block.covered_ns)));
    json_object_set_new(state, "spikes_s", news_of(&watch->block.spikes, since));
    json_object_set_new(state, "estimates", news_of(&watch->block.estimates, since));
    json_object_set_new(state, "trace", news_of(&watch->trace, since));
    json_put_number(state, "trace_span_s", TRACE_POINTS * watch->trace_step_s);
    pthread_mutex_unlock(&watch->lock);
    return state;
}
