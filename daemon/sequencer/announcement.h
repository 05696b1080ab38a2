/* What is said about a prepared job before it runs. */
#pragma once

#include "daemon/sequencer/job.h"
#include "daemon/station.h"

/* The members of its run_start event. */
json_t *announcement_run_start(const struct job *job, struct station *station);

/* Those of them that a resumed run must share with its first part. */
json_t *announcement_inputs(const struct job *job, const struct rig *rig);

/* The `plan` of a dry run. It plays the conductances once, so the job cannot be running. */
json_t *announcement_plan(const struct job *job, const struct rig *rig);
