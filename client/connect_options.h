/* The options of every command that talks to a daemon. */
#pragma once

#include "lib/base/field.h"
#include "lib/wire/client.h"

/* Fills a struct client_options. */
extern const struct field connect_options[];
