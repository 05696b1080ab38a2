#include "client/command.h"
#include "client/connect_options.h"
#include "client/interruption.h"
#include "client/measure_options.h"
#include "client/output.h"
#include "client/run/progress.h"
#include "client/summary_table.h"
#include "lib/analysis/block.h"
#include "lib/analysis/estimator.h"
#include "lib/analysis/summary.h"
#include "lib/base/clock.h"
#include "lib/wire/follower.h"

enum { POLL_MS = 200 };
#define GIVE_UP_NS (30 * NS_PER_S)

struct options {
    bool live, last;
    struct measure_settings measures;
    struct client_options connect;
};

static const struct field option_table[] = {
    {FIELD("live", FLAG, struct options, live),
     .help = "print each live estimate as a line of JSON, and the summary last"},
    {FIELD("last", FLAG, struct options, last),
     .help = "if no run is going, take the last one rather than wait for the next"},
    {0},
};

struct remote {
    const struct options *options;
    struct estimator *estimator;
    struct progress progress;
    json_t *events; /* of the run, with this estimator's own results in place of the daemon's */
    bool joined;    /* the first status has come, and what follows is news */
    bool ended, lost;
    int64_t last_seq;
};

static void print_line(const json_t *value)
{
    json_dumpf(value, stdout, JSON_COMPACT);
    putchar('\n');
    fflush(stdout);
}

static void add_result(struct remote *remote, const json_t *block_end)
{
    json_t *event = json_pack("{ss ss so}", "topic", "event", "event", "block_result", "result",
                              block_summarise(json_array_get(remote->events, 0), block_end));
    json_put_copy(event, block_end, "block");
    if (remote->joined && !remote->options->live)
        progress_take(&remote->progress, event);
    json_array_append_new(remote->events, event);
}

static bool take_event(struct remote *remote, json_t *event, struct error *error)
{
    const json_t *run_start = json_array_get(remote->events, 0);
    remote->lost |= !remote->ended && json_get_integer(event, "seq") != remote->last_seq + 1;
    remote->last_seq = json_get_integer(event, "seq");
    if (json_text_is(event, "event", "run_start")) {
        if (run_start && !remote->ended)
            return error_failed(error, "the run was lost from sight before it ended");
        json_array_clear(remote->events);
        remote->ended = remote->lost = false;
        if (!block_override_settings(event, &remote->options->measures, error))
            return false;
    } else if (!run_start || json_text_is(event, "event", "block_result") ||
               json_text_is(event, "event", "dynamics")) {
        return true;
    }
    json_array_append(remote->events, event);
    if (json_text_is(event, "event", "block_end"))
        add_result(remote, event);
    remote->ended |= json_text_is(event, "event", "run_end");
    return true;
}

static bool take(struct remote *remote, json_t *message, struct error *error)
{
    if (json_text_is(message, "topic", "event") && !take_event(remote, message, error))
        return false;
    if (json_text_is(message, "topic", "status") && !remote->joined) {
        remote->joined = true;
        if (remote->ended && !remote->options->last)
            json_array_clear(remote->events);
        remote->ended &= remote->options->last;
        if (!json_array_size(remote->events))
            output_note("Waiting for a run.");
    }
    json_t *estimate = estimator_take(remote->estimator, message, clock_now_ns());
    if (estimate) {
        json_put_text(estimate, "topic", "estimate");
        if (remote->options->live)
            print_line(estimate);
    }
    bool is_result = json_text_is(message, "event", "block_result");
    if (remote->joined && !remote->options->live && !is_result)
        progress_take(&remote->progress, estimate ? estimate : message);
    json_decref(estimate);
    return true;
}

static bool follow(struct remote *remote, struct follower *follower, struct error *error)
{
    bool ok = true;
    for (int64_t heard_ns = clock_now_ns(); ok && !(remote->joined && remote->ended);) {
        json_t *message = follower_next(follower, POLL_MS);
        if (message) {
            heard_ns = clock_now_ns();
            ok = take(remote, message, error);
            json_decref(message);
        }
        if (interruption_noted() || clock_now_ns() - heard_ns > GIVE_UP_NS)
            return error_failed(error, "%s before the run ended",
                                interruption_noted() ? "interrupted" : "the daemon fell silent");
    }
    return ok;
}

static void print_summary(const struct remote *remote, bool as_json)
{
    json_t *summary = summary_build(remote->events);
    if (remote->lost)
        json_warn(summary,
                  "There is a gap: some events were lost, and could not be fetched again.");
    if (remote->options->live)
        print_line(summary);
    else
        summary_table_show(summary, as_json);
    json_decref(summary);
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct options *options = call->options;
    struct client *client = client_open(&options->connect, error);
    if (!client)
        return false;
    struct follower *follower = follower_new(client, FOLLOW_SPIKES);
    struct remote remote = {
        .options = options, .estimator = estimator_new(), .events = json_array()};
    bool ok = follower_join(follower, error);
    interruption_catch();
    ok = ok && follow(&remote, follower, error);
    progress_end(&remote.progress);
    if (json_array_size(remote.events))
        print_summary(&remote, call->json);
    json_decref(remote.events);
    estimator_free(remote.estimator);
    follower_free(follower);
    client_close(client);
    return ok;
}

const struct command command_estimate = {
    .name = "estimate",
    .group = GROUP_DAEMON,
    .summary = "Estimate from a daemon's spikes, with your own bins and words",
    .details =
        "Follows the present run, or waits for the next, and ends with its summary. What is\n"
        "not given is as in the protocol, and then the numbers are the daemon's own.\n\n"
        "  gclamp estimate --bin 1ms --word 30",
    .options = option_table,
    .shared = {{measure_options, offsetof(struct options, measures)},
               {connect_options, offsetof(struct options, connect)}},
    .options_size = sizeof(struct options),
    .run = run,
};
