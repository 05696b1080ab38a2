/* Has a private gclampd do one job on a rig, since only the daemon may touch a device. */
#pragma once

#include "lib/base/field.h"
#include "lib/base/json.h"

struct errand_options {
    char *rig;
    struct texts set;
};

/* --rig and --set */
extern const struct field errand_fields[];

/* `job` is gclampd's flag. Hands on `settings`, whose table holds only flags and quantities. */
json_t *errand_run(const char *job, const struct errand_options *options, const struct field *table,
                   const void *settings, struct error *error);
