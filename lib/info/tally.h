/* Counts of 64-bit keys, in a hash table that grows. Start from {0}. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "lib/base/macros.h"

struct tally_cell {
    uint64_t key;
    uint32_t count; /* 0 in an unused cell */
    uint32_t extra; /* the caller's; starts at 0 */
};

struct tally {
    struct tally_cell *cells;
    size_t used, capacity;
    unsigned shift;
};

void tally_grow(struct tally *tally);
void tally_free(struct tally *tally);

/* The key's cell, or an unused one. The tally must have been added to. */
static inline struct tally_cell *tally_find(const struct tally *tally, uint64_t key)
{
    size_t slot = (key ^ key >> 29) * UINT64_C(0x9e3779b97f4a7c15) >> tally->shift;
    while (tally->cells[slot].key != key && tally->cells[slot].count)
        slot = (slot + 1) & (tally->capacity - 1);
    return &tally->cells[slot];
}

/* Counts the key once more. The cell stays in place until the next call. */
static inline struct tally_cell *tally_add(struct tally *tally, uint64_t key)
{
    if (UNLIKELY(2 * tally->used >= tally->capacity))
        tally_grow(tally);
    struct tally_cell *cell = tally_find(tally, key);
    tally->used += !cell->count++;
    cell->key = key;
    return cell;
}
