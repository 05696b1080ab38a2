#include "client/connect_options.h"

#define OPTION(name, type, member) FIELD(name, type, struct client_options, member)

const struct field connect_options[] = {
    {OPTION("connect", TEXT, endpoint), .placeholder = "ENDPOINT",
     .help = "the daemon, ipc://PATH or tcp://HOST:PORT; by default your own on this machine"},
    {OPTION("key", TEXT, key), .placeholder = "FILE",
     .help = "your secret key, from gclamp keygen"},
    {OPTION("server-key", TEXT, server_key), .placeholder = "FILE",
     .help = "the daemon's public key"},
    {OPTION("timeout", DURATION, timeout_ns), .fallback = "3 s", .min = "10 ms", .max = "10 min",
     .help = "how long to wait for an answer"},
    {0},
};
