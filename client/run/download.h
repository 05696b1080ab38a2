/* Copies a saved run's files from a daemon. */
#pragma once

#include "lib/wire/client.h"

/* `saved` is the run_saved event. A recording that is in `folder` already is left as it is. */
bool download_run(struct client *client, const json_t *saved, const char *folder,
                  struct error *error) MUST_CHECK;
