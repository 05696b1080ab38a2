/* The shape of model:stellate when the rig names no file. */
#pragma once

#include "lib/formats/swc.h"

/*
 * Six branching dendrites with the length and area, and a soma with the area, of the cell that
 * Harris et al. 2019 simulated. Release with swc_free.
 */
struct swc stellate_shape(void);
