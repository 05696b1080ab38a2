/* The device comedi:PATH: an amplifier behind one or more data acquisition boards. */
#pragma once

#include "drivers/comedi/analog.h"
#include "drivers/comedi/lines.h"

enum { BOARD_MAX_CARDS = 3 };

struct board {
    struct device device;
    struct analog input, output;
    struct lines lines;
    struct rig_amplifier amplifier;
    char *path;
    bool detached; /* for good: a device that comes back has lost its locks and its set-up */
};

/* Its `restart` only looks whether the device was detached while nothing was reading it. */
extern const struct driver driver_comedi;

/* NULL for any other kind of device. */
const struct board *board_of(const struct device *device);
/* The files that the device has open, if it is a board. Returns how many. */
size_t board_descriptors(const struct device *device, int fds[BOARD_MAX_CARDS]);
