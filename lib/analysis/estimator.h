/* Turns a daemon's `event` and `spikes` messages into live estimates. One thread at a time. */
#pragma once

#include "lib/base/json.h"

struct estimator;

struct estimator *estimator_new(void);
void estimator_free(struct estimator *estimator);

/* Keeps a reference to a run_start. Other topics are ignored. */
void estimator_take(struct estimator *estimator, json_t *message);

/* The members of an `estimate` message, or NULL if there is nothing new since the last call. */
json_t *estimator_estimate(struct estimator *estimator);

/* Of the present run; NULL before the first. */
json_t *estimator_run_start(const struct estimator *estimator);
