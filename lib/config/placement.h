/* Where a synapse sits on the cell. */
#pragma once

#include "lib/base/field.h"

enum location { LOCATION_SOMA, LOCATION_AREA, LOCATION_DISTANCE, LOCATION_POINTS };

struct placement {
    int location;                       /* enum location */
    double distance_um, distance_sd_um; /* LOCATION_DISTANCE: a Gaussian of the path distance */
    struct numbers points;              /* LOCATION_POINTS: ids in the morphology */
    int64_t contacts; /* LOCATION_POINTS without ids: this many on one branch, about distance_um */
};
