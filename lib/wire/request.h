/* A request: a JSON object and, after a zero byte, the doubles that it points into. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/config/protocol.h"

struct request {
    json_t *json;
    struct buffer values;
};

bool request_decode(struct request *request, const void *frame, size_t size,
                    struct error *error) MUST_CHECK;
void request_encode(const struct request *request, struct buffer *frame);
void request_free(struct request *request);

/* An optional member, which stays as it is if absent. A wrong type or range is an error. */
bool request_number(const json_t *json, const char *key, double min, double max, double *value,
                    struct error *error) MUST_CHECK;
bool request_integer(const json_t *json, const char *key, int64_t *value,
                     struct error *error) MUST_CHECK;

/* For the client: reads and checks a protocol file and the files that it names. */
bool request_pack(struct request *request, const char *path, const struct texts *overrides,
                  struct error *error) MUST_CHECK;
/* For the daemon: the protocol of a `run` request, with its files attached. Opens nothing. */
struct protocol *request_unpack(const struct request *request, struct error *error);
