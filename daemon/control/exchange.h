/*
 * Requests in and replies out. Slow requests go to other threads, so that `stop`, `disarm`, signals
 * and new connections are never kept waiting. For the control thread.
 */
#pragma once

#include "daemon/control/commands.h"

struct exchange;

struct exchange *exchange_start(struct service *service, void *socket);
/* Finishes the requests that are under way. */
void exchange_stop(struct exchange *exchange);

/* When the socket is readable. */
void exchange_receive(struct exchange *exchange);
/* A descriptor that is readable when exchange_reply has slow requests' replies to send. */
int exchange_fd(const struct exchange *exchange);
void exchange_reply(struct exchange *exchange);
