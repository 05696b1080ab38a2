/* One `gclamp run`: packs a protocol, hands it to a daemon, and follows it to its summary. */
#pragma once

#include "lib/base/field.h"
#include "lib/wire/client.h"

struct session_options {
    char *rig, *listen, *out, *folder;
    bool fast, resume, dry_run, detach;
    int64_t seed;
    struct texts set;
    struct client_options connect;
};

/* False also if the run did not complete; its summary has been printed all the same. */
bool session_run(const char *protocol, const struct session_options *options, bool as_json,
                 struct error *error) MUST_CHECK;
