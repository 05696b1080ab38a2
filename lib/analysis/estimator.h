/* Turns a daemon's `event` and `spikes` messages into live estimates. One thread at a time. */
#pragma once

#include "lib/base/json.h"

struct estimator;

struct estimator *estimator_new(void);
void estimator_free(struct estimator *estimator);

/*
 * Returns the members of an `estimate` message when one is due: five times a second by `now_ns`,
 * and at the end of a block. Otherwise NULL. May keep a reference to the message.
 */
json_t *estimator_take(struct estimator *estimator, json_t *message, int64_t now_ns);

/* Of the present run; NULL before the first. */
json_t *estimator_run_start(const struct estimator *estimator);
