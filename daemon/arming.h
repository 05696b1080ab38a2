/* The checks before a loop may start. */
#pragma once

#include "drivers/device.h"

struct arming_reading {
    double v_mv;  /* the median */
    double io_us; /* the median cost of one read and one write */
};

/* Reads for some 20 ms, writing only `output_pa`, which is on the output already. */
bool arming_read(struct device *device, const struct rig *rig, double output_pa,
                 struct arming_reading *reading, struct error *error) MUST_CHECK;

/* Refuses an implausible potential, and I/O that leaves too little of a tick. */
bool arming_judge(const struct arming_reading *reading, const struct rig *rig,
                  const struct device *device, struct error *error) MUST_CHECK;
