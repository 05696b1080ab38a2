/* The daemon's two sockets, bound so that nobody else can drive the cell. */
#pragma once

#include "daemon/control/access.h"
#include "lib/wire/endpoint.h"

struct listener {
    void *control;   /* ROUTER */
    void *publisher; /* PUB; set it to NULL when it has been handed on */
    struct endpoint control_at, data_at;
    int lock_fd;
};

/* Call listener_close whatever the result. */
bool listener_open(struct listener *listener, void *context, const struct endpoint *endpoint,
                   const struct access *access, struct error *error) MUST_CHECK;
void listener_close(struct listener *listener);
