/* What is done to the cell between blocks. For the sequencer's thread. */
#pragma once

#include "daemon/sequencer/desk.h"
#include "daemon/sequencer/job.h"

/* Start from {.desk, .job}. */
struct upkeep {
    struct desk *desk;
    struct job *job;
    double slope_mohm; /* of V against the holding current, as last seen; or 0 */
    struct health {
        double resting_mv, resistance_mohm, holding_pa;
    } baseline;
    bool has_baseline, holding_excused;
    struct error failure; /* set when it is the upkeep that ends the run */
};

/* Each does nothing, and gives VERDICT_PLAYED, unless the protocol asks for it. */
enum verdict upkeep_rest(struct upkeep *upkeep);
enum verdict upkeep_find_holding(struct upkeep *upkeep);
enum verdict upkeep_test_pulse(struct upkeep *upkeep);
/* Sets job->prescale, unless it is known already. It sits out pauses by itself. */
enum verdict upkeep_prescale(struct upkeep *upkeep);
