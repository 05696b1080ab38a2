/* The digital lines: stimulus and marker out, trigger in. All are on one subdevice. */
#pragma once

#include "drivers/comedi/card.h"

/* A mask is 0 for a line that the rig does not use. With no line, the card is not open. */
struct lines {
    struct card card;
    unsigned stimulus_mask, marker_mask, trigger_mask;
};

/* Leaves the outputs low. Close the card after a failure too. */
bool lines_open(struct lines *lines, const char *path, const struct rig_board *board,
                struct error *error) MUST_CHECK;

/* As device_ops.digital, in one call to the kernel. */
enum device_status lines_exchange(const struct lines *lines, unsigned high, bool *trigger);
