/*
 * Shows a run on standard error while it goes: on a terminal a bar with the live estimates, and
 * anywhere a line for each block. Start from {0}.
 */
#pragma once

#include "lib/base/json.h"

struct progress {
    json_t *status, *estimate;
    bool bar_is_up;
};

/* Any message of the run. May keep a reference to it. */
void progress_take(struct progress *progress, json_t *message);
/* Takes the bar away, and releases the messages. */
void progress_end(struct progress *progress);
