/* All that a monitor knows of a daemon, in bounded memory. Any thread. */
#pragma once

#include "lib/base/json.h"

struct watch;

struct watch *watch_new(void);
void watch_free(struct watch *watch);

/* Takes a message of docs/wire.md, and may keep a reference to it. */
void watch_take(struct watch *watch, json_t *message);

/* The present state in words and numbers, without the traces (docs/monitor.md). */
json_t *watch_glance(struct watch *watch);
/* The same, with what has been added since the `serial` of an earlier state from `monitor`. */
json_t *watch_news(struct watch *watch, const char *monitor, int64_t since);
