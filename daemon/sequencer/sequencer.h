/* The queue of runs, and the thread that takes each from its folder to its report. */
#pragma once

#include "daemon/sequencer/desk.h"
#include "daemon/sequencer/job.h"

struct sequencer_settings {
    const char *out;
    bool out_is_the_folder; /* of the one run, rather than a folder of folders */
    bool private;           /* the daemon ends with its run */
};

struct sequencer;

/* Any thread but the sequencer's own; sequencer_submit from one thread at a time. */

struct sequencer *sequencer_start(struct station *station, struct bus *bus, void *context,
                                  const struct sequencer_settings *settings);
/* Waits for a run that is being saved. */
void sequencer_free(struct sequencer *sequencer);

struct desk *sequencer_desk(struct sequencer *sequencer);

/* How often everything has been told to stop. */
int64_t sequencer_stops(struct sequencer *sequencer);
/*
 * Takes the job whatever the result, and adds `run` and `queued` to the reply. `stops` is from when
 * the request came: a stop that has overtaken it withdraws it too.
 */
bool sequencer_submit(struct sequencer *sequencer, struct job *job, int64_t stops, json_t *reply,
                      struct error *error) MUST_CHECK;
/* Nothing that was queued before a fault starts after it. */
bool sequencer_arm(struct sequencer *sequencer, struct error *error) MUST_CHECK;
/* Stops or withdraws one run or, if `run` is negative, all. `reason` is a literal. */
void sequencer_stop(struct sequencer *sequencer, int64_t run, const char *reason, bool disarm);

size_t sequencer_queued(struct sequencer *sequencer);
/* Whether no run is queued, playing or being saved. */
bool sequencer_is_idle(struct sequencer *sequencer);
