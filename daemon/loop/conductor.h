/*
 * What the loop thread does between ticks: it obeys orders, begins and ends segments, keeps the
 * ledger and drives the digital lines. A failure is left in loop->own.fault.
 */
#pragma once

#include "daemon/loop/state.h"

/* Frames leave this much of the ring free, so that the marks of a stop always fit. */
enum { MARK_RESERVE = 16 * RING_LARGEST_RECORD };

void conductor_start(struct loop *loop);
void conductor_obey(struct loop *loop);
/* When loop->own.tick has reached boundary_tick. */
void conductor_pass_boundary(struct loop *loop);
/* After the write of a tick, if a segment is playing or awaiting its trigger. */
void conductor_drive_lines(struct loop *loop);
/* After the output has been made safe. */
void conductor_stop(struct loop *loop);

/* Room for a record, or NULL with a fault. */
void *conductor_wait_for_room(struct loop *loop);

static inline void *conductor_claim(struct loop *loop)
{
    void *room = ring_claim(&loop->records, MARK_RESERVE);
    return UNLIKELY(!room) ? conductor_wait_for_room(loop) : room;
}
