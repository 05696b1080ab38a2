/* Serves the read-only page, from a thread of its own. */
#pragma once

#include "client/monitor/watch.h"
#include "lib/base/error.h"
#include "lib/base/field.h"

struct web;

/*
 * `address` is HOST:PORT, or PORT for loopback; port 0 takes a free one. `names` are further names
 * that a request's Host header may give. Both `watch` and `names` must outlive the server.
 */
struct web *web_start(const char *address, const struct texts *names, struct watch *watch,
                      struct error *error) MUST_CHECK;
const char *web_url(const struct web *web);
bool web_is_loopback(const struct web *web);
void web_stop(struct web *web);
