/* JSON frames on ZeroMQ sockets, and the limits of the protocol (docs/wire.md). */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

enum {
    WIRE_VERSION = 1,
    WIRE_SMALL_REQUEST = 4096, /* all but `run` */
    WIRE_MAX_JSON = 8 << 20,
    WIRE_MAX_REQUEST = 64 << 20,
    WIRE_MAX_FRAME = 128 << 20,
    WIRE_FETCH_BYTES = 4 << 20,
    WIRE_SUBSCRIBER_QUEUE = 2000,
    WIRE_REPLY_QUEUE = 16,
};

/* A socket that forgets unsent messages when it is closed. */
void *wire_socket(void *context, int type);
void wire_set_option(void *socket, int option, int value);

/* Free the result. */
char *message_encode(const json_t *message);
char *message_encode_rounded(const json_t *message, int digits);
/* Sends a topic and a body. */
void message_send(void *socket, const char *topic, const char *body);
/* The body of the next published message, or NULL if none came in time or it was not JSON. */
json_t *message_receive(void *socket, int timeout_ms);

/* Carries an error in the members `error` and `kind`. */
void message_put_error(json_t *message, const struct error *error);
/* False, with the error filled in, if the message carries one. */
bool message_check(const json_t *message, struct error *error) MUST_CHECK;
