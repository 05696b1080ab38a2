#include "lib/wire/follower.h"

#include <string.h>
#include <zmq.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/wire/message.h"

#define SILENCE_NS (3 * NS_PER_S)

struct follower {
    struct client *client;
    unsigned topics;
    void *stream; /* NULL while the daemon is gone */
    int64_t heard_ns;
    json_t *daemon; /* its id, or NULL */
    int64_t event_seq, spikes_seq, estimate_seq;
    int64_t run, block, until_ns; /* how far spikes have been handed on */
    json_t *backlog;
    size_t next;
};

struct follower *follower_new(struct client *client, unsigned topics)
{
    struct follower follower = {.client = client, .topics = topics, .backlog = json_array()};
    return mem_copy(&follower, 1, sizeof follower);
}

static void leave(struct follower *follower)
{
    if (follower->stream)
        zmq_close(follower->stream);
    follower->stream = NULL;
}

void follower_free(struct follower *follower)
{
    if (!follower)
        return;
    leave(follower);
    json_decref(follower->daemon);
    json_decref(follower->backlog);
    free(follower);
}

bool follower_is_connected(const struct follower *follower)
{
    return follower->stream;
}

static void drop_before(json_t *spikes, const char *key, int64_t from_ns)
{
    const json_t *times = json_object_get(spikes, key);
    json_t *kept = json_array();
    for (size_t i = 0; i < json_array_size(times); i++)
        if (json_integer_value(json_array_get(times, i)) >= from_ns)
            json_array_append(kept, json_array_get(times, i));
    json_object_set_new(spikes, key, kept);
}

/* Hands on the part of a spikes message that is new. */
static void queue_spikes(struct follower *follower, json_t *spikes)
{
    int64_t run = json_get_integer(spikes, "run"), block = json_get_integer(spikes, "block");
    int64_t to_ns = json_get_integer(spikes, "to_ns");
    int64_t known_ns = run == follower->run && block == follower->block ? follower->until_ns : 0;
    if (to_ns <= known_ns)
        return;
    if (json_get_integer(spikes, "from_ns") < known_ns) {
        drop_before(spikes, "input_ns", known_ns);
        drop_before(spikes, "output_ns", known_ns);
        json_put_integer(spikes, "from_ns", known_ns);
    }
    follower->run = run;
    follower->block = block;
    follower->until_ns = to_ns;
    json_array_append(follower->backlog, spikes);
}

/* `heard` is a message from the daemon that is to be caught up with. */
static bool catch_up(struct follower *follower, const json_t *heard, struct error *error)
{
    json_t *daemon = json_object_get(heard, "daemon");
    bool known = json_equal(daemon, follower->daemon);
    json_t *since = known ? json_pack("{sI}", "after", (json_int_t)follower->event_seq) : NULL;
    json_t *history = client_command(follower->client, "history", since, error);
    if (!history) {
        leave(follower);
        return false;
    }
    if (!known) {
        json_decref(follower->daemon);
        follower->daemon = json_incref(daemon);
        follower->run = 0;
    }
    json_array_extend(follower->backlog, json_object_get(history, "events"));
    if (follower->topics & FOLLOW_SPIKES)
        queue_spikes(follower, json_object_get(history, "spikes"));
    if (!known && (follower->topics & FOLLOW_ESTIMATE))
        json_array_extend(follower->backlog, json_object_get(history, "estimates"));
    const json_t *seq = json_object_get(history, "seq");
    follower->event_seq = json_get_integer(seq, "event");
    follower->spikes_seq = json_get_integer(seq, "spikes");
    follower->estimate_seq = json_get_integer(seq, "estimate");
    json_decref(history);
    return true;
}

static void subscribe(const struct follower *follower, unsigned topic, const char *name)
{
    if (!topic || (follower->topics & topic))
        zmq_setsockopt(follower->stream, ZMQ_SUBSCRIBE, name, strlen(name));
}

bool follower_join(struct follower *follower, struct error *error)
{
    leave(follower);
    follower->stream = client_subscribe(follower->client, error);
    if (!follower->stream)
        return false;
    subscribe(follower, FOLLOW_SPIKES, "spikes");
    subscribe(follower, FOLLOW_TRACE, "trace");
    subscribe(follower, FOLLOW_ESTIMATE, "estimate");
    subscribe(follower, 0, "event");
    subscribe(follower, 0, "status");
    /* Whatever is published before the subscription takes hold shows as a gap, and is fetched. */
    json_t *status = client_command(follower->client, "status", NULL, error);
    bool ok = status && catch_up(follower, status, error);
    if (ok)
        json_array_append(follower->backlog, status);
    else
        leave(follower);
    json_decref(status);
    follower->heard_ns = clock_now_ns();
    return ok;
}

static bool shows_gap(const struct follower *follower, const json_t *message)
{
    int64_t seq = json_get_integer(message, "seq");
    if (!json_equal(json_object_get(message, "daemon"), follower->daemon))
        return true;
    if (json_text_is(message, "topic", "event"))
        return seq > follower->event_seq + 1;
    if (json_text_is(message, "topic", "spikes") && seq > follower->spikes_seq + 1)
        return true;
    return json_get_integer(message, "event_seq") > follower->event_seq;
}

static bool is_new(int64_t *last_seq, const json_t *message)
{
    int64_t seq = json_get_integer(message, "seq"), before = *last_seq;
    *last_seq = MAX_OF(seq, before);
    return seq > before;
}

static void take(struct follower *follower, json_t *message)
{
    struct error ignored;
    if (shows_gap(follower, message) && !catch_up(follower, message, &ignored))
        return;
    if (json_text_is(message, "topic", "spikes")) {
        if (is_new(&follower->spikes_seq, message))
            queue_spikes(follower, message);
        return;
    }
    if ((json_text_is(message, "topic", "event") && !is_new(&follower->event_seq, message)) ||
        (json_text_is(message, "topic", "estimate") && !is_new(&follower->estimate_seq, message)))
        return;
    json_array_append(follower->backlog, message);
}

json_t *follower_next(struct follower *follower, int timeout_ms)
{
    struct error ignored;
    while (follower->next == json_array_size(follower->backlog)) {
        json_array_clear(follower->backlog);
        follower->next = 0;
        if (!follower->stream) {
            if (!follower_join(follower, &ignored))
                return NULL;
            continue;
        }
        json_t *message = message_receive(follower->stream, timeout_ms);
        if (!message) {
            if (clock_now_ns() - follower->heard_ns > SILENCE_NS)
                leave(follower);
            return NULL;
        }
        take(follower, message);
        follower->heard_ns = clock_now_ns();
        json_decref(message);
    }
    return json_incref(json_array_get(follower->backlog, follower->next++));
}
