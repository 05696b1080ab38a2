/* A growing list from which each reader takes what it has not seen. Start from {0}. */
#pragma once

#include "lib/base/json.h"

struct feed {
    int64_t id;     /* changes when readers must drop what they hold */
    json_t *chunks; /* [serial, items] */
    size_t count;   /* of items */
};

/* Serials must grow from call to call. */
void feed_restart(struct feed *feed, int64_t serial);
/* Takes over `items`, an array. */
void feed_add(struct feed *feed, int64_t serial, json_t *items);
/* Drops old chunks while at least `keep` items remain. */
void feed_trim(struct feed *feed, size_t keep);
/* A copy of the items added after the serial `since`. */
json_t *feed_since(const struct feed *feed, int64_t since);
void feed_free(struct feed *feed);
