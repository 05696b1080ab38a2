#include "lib/info/tally.h"

#include "lib/base/mem.h"

enum { FIRST_CAPACITY = 16 };

void tally_grow(struct tally *tally)
{
    struct tally old = *tally;
    tally->capacity = old.capacity ? 2 * old.capacity : FIRST_CAPACITY;
    tally->shift = 64 - (unsigned)__builtin_ctzll(tally->capacity);
    tally->cells = mem_alloc(tally->capacity, sizeof *tally->cells);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.cells[i].count)
            *tally_find(tally, old.cells[i].key) = old.cells[i];
    free(old.cells);
}

void tally_free(struct tally *tally)
{
    free(tally->cells);
    *tally = (struct tally){0};
}
