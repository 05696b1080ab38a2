/* Makes the output safe when the daemon ends by a fatal signal or by exit(), without the guardian.
 */
#pragma once

#include <stdatomic.h>

#include "drivers/device.h"

/*
 * Guards `device` from now on; NULL guards nothing, and must come before the device is closed.
 * The first call takes over the signals of a crash, and every other signal that would end the
 * process as things stand: one that is ignored or handled is left alone. The signal is raised
 * again afterwards. Only the first caller's thread gets a stack for the case that its own
 * overflows; on other threads that is left to the guardian.
 */
void lastresort_guard(struct device *device, double safe_pa);

/* Writes the safe output, or returns false, and lowers the lines. Safe in a signal handler. */
bool lastresort_make_safe(struct device *device, double safe_pa);

enum lastresort_stage { LASTRESORT_IDLE, LASTRESORT_ENGAGED, LASTRESORT_HEEDED };
extern atomic_int lastresort_stage;

/* Loop thread only, each tick before it writes. Once true, the loop must never write again. */
static inline bool lastresort_engaged(void)
{
    if (atomic_load_explicit(&lastresort_stage, memory_order_relaxed) == LASTRESORT_IDLE)
        return false;
    atomic_store(&lastresort_stage, LASTRESORT_HEEDED);
    return true;
}
