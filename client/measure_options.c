#include "client/measure_options.h"

#include "lib/config/schemas.h"

enum { MOST_OPTIONS = 15, LONGEST_NAME = 23 };

static char names[MOST_OPTIONS][LONGEST_NAME + 1];

struct field measure_options[MOST_OPTIONS + 1];

__attribute__((constructor)) static void derive_from_keys(void)
{
    for (size_t i = 0; i < MOST_OPTIONS && measure_keys[i].name; i++) {
        measure_options[i] = measure_keys[i];
        measure_options[i].fallback = NULL;
        measure_options[i].name = names[i];
        for (size_t c = 0; c < LONGEST_NAME && measure_keys[i].name[c]; c++)
            names[i][c] = (char)(measure_keys[i].name[c] == '_' ? '-' : measure_keys[i].name[c]);
    }
}
