/* A thread that does jobs in the order given, so that whoever gives them need not wait. */
#pragma once

#include <stdint.h>

struct clerk;

/* `work` owns the job that it is given. */
struct clerk *clerk_start(const char *name, void (*work)(void *context, void *job), void *context);
/* Finishes the jobs first. */
void clerk_stop(struct clerk *clerk);

/* Any thread. */
void clerk_give(struct clerk *clerk, void *job);
/* Until `count` jobs have been done since the start. Any thread. */
void clerk_await(struct clerk *clerk, int64_t count);
