#include "client/run/session.h"

#include "client/interruption.h"
#include "client/output.h"
#include "client/private_daemon.h"
#include "client/run/download.h"
#include "client/run/plan_table.h"
#include "client/run/progress.h"
#include "client/summary_table.h"
#include "lib/base/clock.h"
#include "lib/config/schemas.h"
#include "lib/recording/run.h"
#include "lib/wire/follower.h"
#include "lib/wire/message.h"

enum { POLL_MS = 100 };
#define GIVE_UP_NS (30 * NS_PER_S)
/* Its own daemon is known to be there, so on a busy machine it is worth waiting for. */
#define PRIVATE_TIMEOUT_NS (20 * NS_PER_S)

struct session {
    const struct session_options *options;
    bool as_json;
    struct request request;
    struct texts daemon_arguments;
    struct private_daemon daemon;
    struct client *client;
    struct follower *follower;
    int64_t run;
};

static bool check_options(const struct session_options *options, struct error *error)
{
    if (options->rig && options->connect.endpoint)
        return error_input(error, "give --rig or --connect, not both");
    if (!options->rig && (options->fast || options->listen))
        return error_input(error, "--%s needs --rig; a running daemon was given its own",
                           options->fast ? "fast" : "listen");
    if (options->rig && options->detach)
        return error_input(error, "--detach needs a running daemon, and not --rig");
    if (options->out && (options->detach || (options->rig && options->folder)))
        return error_input(error, "--out cannot go with --%s",
                           options->detach ? "detach" : "folder");
    if (options->resume && !options->folder && !(options->rig && options->out))
        return error_input(error, "--resume needs the run's folder: --%s",
                           options->rig ? "out DIR" : "folder NAME");
    if (options->resume && options->dry_run)
        return error_input(error, "--dry-run plans a whole run, so it cannot go with --resume");
    return options->rig || !options->out || options->dry_run || options->resume ||
           run_check_folder(options->out, false, 0, error);
}

static void add_argument(struct session *session, const char *option, const char *value)
{
    if (!value)
        return;
    texts_add(&session->daemon_arguments, option);
    texts_add(&session->daemon_arguments, value);
}

/* Each --set goes to the file that has its section. */
static bool pack(struct session *session, const char *protocol, struct error *error)
{
    const struct session_options *options = session->options;
    struct texts overrides = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < options->set.count; i++) {
        const char *override = options->set.values[i];
        if (!schema_find(rig_schemas, override))
            texts_add(&overrides, override);
        else if (options->rig)
            add_argument(session, "--set", override);
        else
            ok = error_input(error, "--set %s: a client cannot change a running daemon's rig",
                             override);
    }
    ok = ok && request_pack(&session->request, protocol, &overrides, error);
    texts_free(&overrides);
    if (!ok)
        return false;
    json_t *request = session->request.json;
    if (options->seed != FIELD_UNSET)
        json_put_integer(request, "seed", options->seed);
    json_put_text(request, "folder", options->folder);
    json_object_set_new(request, "resume", json_boolean(options->resume));
    json_object_set_new(request, "dry_run", json_boolean(options->dry_run));
    add_argument(session, "--rig", options->rig);
    return true;
}

static bool connect_to_daemon(struct session *session, struct error *error)
{
    const struct session_options *options = session->options;
    if (!options->rig)
        return (session->client = client_open(&options->connect, error));
    add_argument(session, "--out", options->out);
    add_argument(session, "--listen", options->listen);
    if (options->fast)
        texts_add(&session->daemon_arguments, "--fast");
    json_t *ready = private_daemon_start(&session->daemon, &session->daemon_arguments, NULL, error);
    if (!ready)
        return false;
    struct client_options own = {.endpoint = (char *)json_get_text(ready, "endpoint"),
                                 .timeout_ns = PRIVATE_TIMEOUT_NS};
    if (!options->fast)
        output_note("To watch or control this run: --connect %s", own.endpoint);
    session->client = client_open(&own, error);
    json_decref(ready);
    return session->client;
}

static json_t *submit(struct session *session, struct error *error)
{
    const struct session_options *options = session->options;
    if (options->rig && options->dry_run) {
        struct buffer frame = {0};
        request_encode(&session->request, &frame);
        texts_add(&session->daemon_arguments, "--plan");
        json_t *reply =
            private_daemon_start(&session->daemon, &session->daemon_arguments, &frame, error);
        buffer_free(&frame);
        return reply;
    }
    if (!connect_to_daemon(session, error))
        return NULL;
    session->follower = follower_new(session->client, FOLLOW_ESTIMATE);
    if (!follower_join(session->follower, error)) {
        if (!options->rig && !options->connect.endpoint)
            error_input(error, "give --rig FILE to run on a rig, or --connect ENDPOINT; no daemon "
                               "of yours answers on this machine");
        return NULL;
    }
    interruption_catch();
    return client_send(session->client, &session->request, NULL, error);
}

static void pass_on_interruption(struct session *session)
{
    output_note("\nStopping, and saving what has been recorded.");
    struct error error;
    json_t *reply = client_command(session->client, "stop",
                                   json_pack("{sI}", "run", (json_int_t)session->run), &error);
    if (!reply)
        output_note("warning: the run may still be going: %s", error.message);
    json_decref(reply);
}

/* Returns the run's run_saved event. */
static json_t *follow(struct session *session, struct error *error)
{
    struct progress progress = {0};
    json_t *saved = NULL, *daemon = NULL;
    bool stopping = false, lost = false;
    for (int64_t heard_ns = clock_now_ns(); !saved && !lost;) {
        if (!stopping && (stopping = interruption_noted()))
            pass_on_interruption(session);
        json_t *message = follower_next(session->follower, POLL_MS);
        if (!message) {
            lost = session->options->rig ? private_daemon_has_ended(&session->daemon, error)
                                         : clock_now_ns() - heard_ns > GIVE_UP_NS &&
                                               !error_failed(error, "the daemon has fallen silent");
            continue;
        }
        heard_ns = clock_now_ns();
        daemon = daemon ? daemon : json_incref(json_object_get(message, "daemon"));
        if (!json_equal(daemon, json_object_get(message, "daemon")))
            lost = !error_failed(error, "the daemon has been restarted");
        else if (json_get_integer(message, "run") == session->run)
            progress_take(&progress, message);
        if (!lost && json_text_is(message, "event", "run_saved") &&
            json_get_integer(message, "run") == session->run)
            saved = json_incref(message);
        json_decref(message);
    }
    progress_end(&progress);
    json_decref(daemon);
    if (lost) {
        struct error cause = *error;
        error_failed(error, "%s; 'gclamp recover' on the run's folder saves what was recorded",
                     cause.message);
    }
    return saved;
}

static bool conclude(struct session *session, const json_t *saved, struct error *error)
{
    const struct session_options *options = session->options;
    if (!message_check(saved, error))
        return false;
    const json_t *summary = json_object_get(saved, "summary");
    summary_table_show(summary, session->as_json);
    output_warnings(saved);
    output_note("Saved in %s%s; open report.html there.", json_get_text(saved, "folder"),
                options->rig ? "" : " on the daemon's machine");
    if (!options->rig && options->out) {
        if (!download_run(session->client, saved, options->out, error))
            return false;
        output_note("Copied to %s", options->out);
    }
    return json_get_flag(summary, "completed") ||
           error_failed(error, "the run did not complete: %s", json_get_text(summary, "reason"));
}

static bool see_through(struct session *session, const json_t *reply, struct error *error)
{
    if (session->options->dry_run) {
        plan_table_show(json_object_get(reply, "plan"), session->as_json);
        return true;
    }
    session->run = json_get_integer(reply, "run");
    int64_t queued = json_get_integer(reply, "queued");
    if (session->options->detach && session->as_json)
        output_json(reply);
    else if (session->options->detach || queued)
        output_note("Run %lld is queued, behind %lld.", (long long)session->run, (long long)queued);
    if (session->options->detach)
        return true;
    json_t *saved = follow(session, error);
    bool ok = saved && conclude(session, saved, error);
    json_decref(saved);
    return ok;
}

bool session_run(const char *protocol, const struct session_options *options, bool as_json,
                 struct error *error)
{
    struct session session = {.options = options, .as_json = as_json};
    json_t *reply = check_options(options, error) && pack(&session, protocol, error)
                        ? submit(&session, error)
                        : NULL;
    bool ok = reply && see_through(&session, reply, error);
    json_decref(reply);
    follower_free(session.follower);
    client_close(session.client);
    request_free(&session.request);
    texts_free(&session.daemon_arguments);
    return private_daemon_end(&session.daemon, error) && ok;
}
