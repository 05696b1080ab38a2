/* A connection to a daemon. One thread at a time. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/wire/request.h"

struct client_options {
    char *endpoint;         /* NULL for the user's own daemon */
    char *key, *server_key; /* paths; both or neither */
    int64_t timeout_ns;     /* for each reply */
};

struct client;

/* Checks the options. The daemon need not be there yet. */
struct client *client_open(const struct client_options *options, struct error *error);
void client_close(struct client *client);

/*
 * The daemon's reply, or NULL if it refused or did not answer. A request that timed out is
 * withdrawn, and cannot reach a daemon that starts later. `attachment` may be NULL.
 */
json_t *client_send(struct client *client, const struct request *request, struct buffer *attachment,
                    struct error *error);
/* The same for a plain command. Takes the reference to `members`, which may be NULL. */
json_t *client_command(struct client *client, const char *command, json_t *members,
                       struct error *error);

/* A SUB socket on the daemon's data, with no topic yet. Close it before the client. */
void *client_subscribe(struct client *client, struct error *error);
