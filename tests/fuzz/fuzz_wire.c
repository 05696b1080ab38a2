/* Any frame, as a request to the daemon, and as messages to a remote estimator. */
#include "lib/analysis/estimator.h"
#include "lib/analysis/summary.h"
#include "lib/base/clock.h"
#include "tests/fuzz/job_fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* A block of hours is allowed, and would only slow the search. */
static bool is_brief(const json_t *messages)
{
    for (size_t i = 0; i < json_array_size(messages); i++) {
        const json_t *message = json_array_get(messages, i);
        int64_t duration_ns = json_get_integer(message, "duration_ns");
        int64_t to_ns = json_get_integer(message, "to_ns");
        if (duration_ns > 2 * NS_PER_S || (to_ns > 2 * NS_PER_S && to_ns < 1000000 * NS_PER_S))
            return false;
    }
    return true;
}

static void try_messages(const json_t *messages)
{
    struct estimator *estimator = estimator_new();
    for (size_t i = 0; i < json_array_size(messages); i++)
        json_decref(estimator_take(estimator, json_array_get(messages, i), (int64_t)i * NS_PER_S));
    estimator_free(estimator);
    json_decref(summary_build(messages));
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct request request;
    struct error error;
    if (request_decode(&request, bytes, size, &error))
        try_job(&request);
    else if (json_is_array(request.json) && is_brief(request.json))
        try_messages(request.json);
    request_free(&request);
    return 0;
}
