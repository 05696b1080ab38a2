/* A run so far, told from its events: the `run` member of a monitor's state (docs/monitor.md). */
#pragma once

#include "lib/base/json.h"

/* `run_start` is NULL before the first run. */
json_t *story_new(const json_t *run_start);
/* Takes any later event of the run. */
void story_take(json_t *story, json_t *event);

/* An array of times from the wire, in seconds. */
json_t *story_seconds(const json_t *times_ns);
