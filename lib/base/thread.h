#pragma once

#include <pthread.h>
#include <stdlib.h>

/* Like allocation, this does not fail short of a crash. */
static inline void thread_start(pthread_t *thread, void *(*body)(void *), void *argument)
{
    if (pthread_create(thread, NULL, body, argument))
        abort();
}
