/* For the commands that send a daemon one request. */
#pragma once

#include "client/command.h"
#include "client/connect_options.h"

/*
 * Sends the command, with `members` (or NULL; the reference is taken), and prints the daemon's
 * status afterwards.
 */
bool remote_command(const struct client_options *options, const char *command, json_t *members,
                    bool as_json, struct error *error) MUST_CHECK;

/* Defines a command that has no options of its own, and is called as its request is. */
#define REMOTE_COMMAND(request, summary_text, details_text)                      \
    static bool run(const struct invocation *call, struct error *error)          \
    {                                                                            \
        return remote_command(call->options, #request, NULL, call->json, error); \
    }                                                                            \
    const struct command command_##request = {                                   \
        .name = #request,                                                        \
        .group = GROUP_DAEMON,                                                   \
        .summary = (summary_text),                                               \
        .details = (details_text),                                               \
        .options = connect_options,                                              \
        .options_size = sizeof(struct client_options),                           \
        .run = run,                                                              \
    }
