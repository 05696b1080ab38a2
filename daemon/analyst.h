/* A thread that does jobs in the order given, so that whoever gives them need not wait. */
#pragma once

#include "lib/base/json.h"

struct analyst;

struct analyst *analyst_start(const char *name, void (*work)(void *context, json_t *job),
                              void *context);
/* Finishes the jobs first. */
void analyst_stop(struct analyst *analyst);

/* Takes the reference to `job`. Any thread. */
void analyst_give(struct analyst *analyst, json_t *job);
/* Until `count` jobs have been done since the start. Any thread. */
void analyst_await(struct analyst *analyst, int64_t count);
