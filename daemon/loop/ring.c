#include "daemon/loop/ring.h"

#include <string.h>

#include "lib/base/mem.h"

void ring_init(struct ring *ring, size_t capacity)
{
    size_t size = capacity + RING_LARGEST_RECORD;
    *ring = (struct ring){.bytes = mem_resize(NULL, size, 1), .capacity = capacity};
    memset(ring->bytes, 0xff, size);
}

void ring_free(struct ring *ring)
{
    free(ring->bytes);
    ring->bytes = NULL;
}
