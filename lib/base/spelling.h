/* Finds the valid name nearest to a misspelt one. Start from {.typed = word}. */
#pragma once

#include <stddef.h>

struct spelling {
    const char *typed;
    const char *nearest; /* NULL until a candidate has been offered */
    size_t distance;
};

void spelling_offer(struct spelling *spelling, const char *candidate);
