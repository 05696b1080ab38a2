#pragma once

#include <stdlib.h>

#include "daemon/sequencer/job.h"

/* Prepares a `run` request and, if that works, plays ticks from all over its block. */
static inline void try_job(const struct request *request)
{
    static struct rig rig;
    struct error error;
    if (!rig.document && !rig_parse(&rig, "rig", "[rig]\ndevice = model:passive", NULL, &error))
        abort();
    struct job *job = job_new(request, &error);
    if (job && job_prepare(job, &rig, NULL, &error)) {
        float recorded_ns[MAX_CONDUCTANCES];
        double na_pc[MAX_CONDUCTANCES] = {0};
        mix_begin(job->mix, &(struct cue){.gain = 1, .prescale = 1}, NULL);
        for (int64_t tick = 0, stride = 1; tick < MIN_OF(job->block_ticks, 30000); tick += ++stride)
            mix_step(job->mix, tick * rig.period_ns, (uint32_t)stride, (double)stride - 160,
                     recorded_ns, na_pc);
    } else if (error.kind != ERROR_INPUT || !*error.message) {
        abort();
    }
    job_free(job);
}
