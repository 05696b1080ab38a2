/*
 * A lock-free queue of records from one thread to one other: the only way into or out of the loop.
 * A record that would wrap runs on into slack behind the ring, so it is always in one piece.
 */
#pragma once

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/macros.h"

enum { RING_LARGEST_RECORD = 512, CACHE_LINE = 64 };

/* Positions count bytes for ever. Each side keeps a stale copy of the other's, to spare the cache.
 */
struct ring {
    char *bytes;
    size_t capacity;
    char apart_from_writer[CACHE_LINE];
    uint64_t written, seen_released;
    char apart_from_shared[CACHE_LINE];
    _Atomic uint64_t published;
    char apart_from_published[CACHE_LINE];
    _Atomic uint64_t released;
    char apart_from_reader[CACHE_LINE];
    uint64_t read, seen_published;
};

/* `capacity` is a power of two. Every page is touched, so that the loop meets no page fault. */
void ring_init(struct ring *ring, size_t capacity);
void ring_free(struct ring *ring);

/* Writer. Where the next record goes, or NULL unless `room` bytes are free. */
static inline void *ring_claim(struct ring *ring, size_t room)
{
    if (UNLIKELY(ring->written + room - ring->seen_released > ring->capacity)) {
        ring->seen_released = atomic_load_explicit(&ring->released, memory_order_acquire);
        if (ring->written + room - ring->seen_released > ring->capacity)
            return NULL;
    }
    return ring->bytes + (ring->written & (ring->capacity - 1));
}

/* Writer. `size` is a multiple of 8. */
static inline void ring_publish(struct ring *ring, size_t size)
{
    ring->written += size;
    atomic_store_explicit(&ring->published, ring->written, memory_order_release);
}

/* Reader. Gives the records that it has passed back to the writer. */
static inline void ring_release(struct ring *ring)
{
    atomic_store_explicit(&ring->released, ring->read, memory_order_release);
}

/* Reader. Takes note of what has been published by now, and returns how many bytes are unread. */
static inline size_t ring_refresh(struct ring *ring)
{
    ring->seen_published = atomic_load_explicit(&ring->published, memory_order_acquire);
    return ring->seen_published - ring->read;
}

/* Reader. The next of the records that ring_refresh saw, or NULL. */
static inline const void *ring_peek(const struct ring *ring)
{
    return ring->read == ring->seen_published ? NULL
                                              : ring->bytes + (ring->read & (ring->capacity - 1));
}

static inline void ring_pass(struct ring *ring, size_t size)
{
    ring->read += size;
}
