/* CURVE keys, in ZeroMQ's certificate format, which pyzmq's zmq.auth.load_certificate reads. */
#pragma once

#include "lib/base/error.h"

enum { KEY_LENGTH = 40 }; /* in Z85 */

struct key {
    char public_text[KEY_LENGTH + 1];
    char secret_text[KEY_LENGTH + 1]; /* empty in a public file */
};

bool key_read(struct key *key, const char *path, bool need_secret, struct error *error) MUST_CHECK;
/* Makes a pair. Only its owner can read the secret file. Neither file may exist. */
bool key_generate(struct key *key, const char *secret_path, const char *public_path,
                  struct error *error) MUST_CHECK;
