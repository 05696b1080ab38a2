#include "client/remote.h"

#include <math.h>
#include <string.h>

#include "client/output.h"
#include "lib/wire/endpoint.h"

static void print_status(const json_t *status)
{
    const json_t *fault = json_object_get(status, "fault");
    output_line("state      %s, %s", json_get_text(status, "state"),
                json_get_flag(status, "armed") ? "armed" : "not armed");
    if (json_is_object(fault))
        output_line("fault      %s", json_get_text(fault, "message"));
    output_line("device     %s", json_get_text(status, "device"));
    if (*json_get_text(status, "activity"))
        output_line("run %-6lld %.0f%% of %lld blocks done; now: %s",
                    (long long)json_get_integer(status, "run"),
                    floor(100 * json_get_number(status, "progress")),
                    (long long)json_get_integer(status, "blocks"),
                    json_get_text(status, "activity"));
    if (!isnan(json_get_number(status, "gain")))
        output_line("gain       %g", json_get_number(status, "gain"));
    if (!isnan(json_get_number(status, "v_mv")))
        output_line("potential  %.1f mV", json_get_number(status, "v_mv"));
    output_line("holding    %g pA", json_get_number(status, "holding_pa"));
    output_line("threshold  %g mV", json_get_number(status, "spike_threshold_mv"));
    if (json_get_integer(status, "queued"))
        output_line("queued     %lld", (long long)json_get_integer(status, "queued"));
}

/* Returns the daemon's status afterwards. */
static json_t *command_one(const struct client_options *options, const char *command,
                           json_t *members, struct error *error)
{
    struct client *client = client_open(options, error);
    if (!client) {
        json_decref(members);
        return NULL;
    }
    json_t *reply = client_command(client, command, members, error);
    /* The command has been obeyed, even if the daemon ends before it can say how things stand. */
    struct error ignored;
    if (reply && strcmp(command, "status") != 0)
        json_object_update_new(reply, client_command(client, "status", NULL, &ignored));
    client_close(client);
    return reply;
}

bool remote_command(const struct client_options *options, const char *command, json_t *members,
                    bool as_json, struct error *error)
{
    /* What takes current off goes to every daemon that could be meant. */
    bool halts = !strcmp(command, "stop") || !strcmp(command, "disarm"), ok = true;
    struct texts own = {0};
    if (halts && !options->endpoint)
        endpoint_find_own(&own);
    for (size_t i = 0, shown = 0; i < MAX_OF(own.count, 1); i++) {
        struct client_options each = *options;
        each.endpoint = own.count ? own.values[i] : options->endpoint;
        json_t *status = command_one(&each, command, i ? NULL : members, error);
        ok &= status != NULL;
        if (status && own.count)
            output_note("%s: %s", command, each.endpoint);
        if (status && as_json && !shown++)
            output_json(status);
        else if (!as_json && json_object_get(status, "state"))
            print_status(status);
        json_decref(status);
    }
    texts_free(&own);
    if (!ok && halts && error->kind == ERROR_FAILED)
        error_prepend(error, "a current may still be flowing");
    return ok;
}
