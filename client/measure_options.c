#include "client/measure_options.h"

#include <string.h>

#include "lib/config/schemas.h"

enum { MOST_OPTIONS = 15 };

struct field measure_options[MOST_OPTIONS + 1];

__attribute__((constructor)) static void derive_from_keys(void)
{
    for (size_t i = 0; i < MOST_OPTIONS && measure_keys[i].name; i++) {
        measure_options[i] = measure_keys[i];
        measure_options[i].fallback = NULL;
        if (!strcmp(measure_keys[i].name, "longest_delay"))
            measure_options[i].name = "longest-delay";
    }
}
