/*
 * The real-time loop. Its thread never allocates, locks or logs, and enters the kernel only for the
 * device and to wait. However it stops, it first writes the safe output.
 */
#pragma once

#include "daemon/loop/state.h"

#define LOOP_THREAD_NAME "gclamp-loop"

void loop_init(struct loop *loop, const struct loop_parts *parts);
void loop_free(struct loop *loop);

/* The body of the loop thread; `argument` is the loop. Its last record is MARK_STOPPED. */
void *loop_run(void *argument);

/* One other thread at a time. An order to a loop that has stopped is dropped. */
void loop_order(struct loop *loop, const struct loop_order *order);
/* Any thread. Takes effect before the next write. The first cause stands. */
void loop_halt(struct loop *loop, enum fault_cause cause);
