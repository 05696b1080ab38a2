#include "client/monitor/feed.h"

static json_t *items_at(const struct feed *feed, size_t index)
{
    return json_array_get(json_array_get(feed->chunks, index), 1);
}

void feed_restart(struct feed *feed, int64_t serial)
{
    feed_free(feed);
    *feed = (struct feed){.id = serial, .chunks = json_array()};
}

void feed_add(struct feed *feed, int64_t serial, json_t *items)
{
    feed->count += json_array_size(items);
    if (json_array_size(items) > 0)
        json_array_append_new(feed->chunks, json_pack("[I, O]", (json_int_t)serial, items));
    json_decref(items);
}

void feed_trim(struct feed *feed, size_t keep)
{
    while (feed->count > keep && feed->count - json_array_size(items_at(feed, 0)) >= keep) {
        feed->count -= json_array_size(items_at(feed, 0));
        json_array_remove(feed->chunks, 0);
    }
}

json_t *feed_since(const struct feed *feed, int64_t since)
{
    size_t first = json_array_size(feed->chunks);
    while (first > 0 &&
           json_integer_value(json_array_get(json_array_get(feed->chunks, first - 1), 0)) > since)
        first--;
    json_t *shared = json_array();
    for (size_t i = first; i < json_array_size(feed->chunks); i++)
        json_array_extend(shared, items_at(feed, i));
    json_t *copy = json_deep_copy(shared);
    json_decref(shared);
    return copy;
}

void feed_free(struct feed *feed)
{
    json_decref(feed->chunks);
}
