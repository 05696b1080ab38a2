#include "daemon/sequencer/resume.h"

#include <math.h>

#include "lib/analysis/block.h"
#include "lib/analysis/summary.h"
#include "lib/base/clock.h"
#include "lib/recording/run.h"

static bool same_member(const json_t *a, const json_t *b, const char *key)
{
    return json_equal(json_object_get(a, key), json_object_get(b, key));
}

static bool check_protocol(const struct job *job, const json_t *run_start, struct error *error)
{
    const json_t *earlier = json_object_get(run_start, "protocol");
    const struct train_spec *input = job->protocol->input;
    json_t *source = document_source(&job->protocol->document);
    json_t *input_ns =
        input ? block_times_json(input->spikes.t_ns, input->spikes.count) : json_null();
    const char *changed =
        !same_member(source, earlier, "text")                              ? "its protocol file"
        : !same_member(source, earlier, "set")                             ? "its --set options"
        : !json_equal(input_ns, json_object_get(run_start, "input_ns"))    ? "its spike train"
        : job->stage.period_ns != json_get_integer(run_start, "period_ns") ? "its rig's rate"
                                                                           : NULL;
    json_decref(source);
    json_decref(input_ns);
    return !changed ||
           error_input(error, "%s can only be resumed with %s unchanged", job->folder, changed);
}

static void note_progress(struct job *job, const json_t *events, const json_t *summary)
{
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        size_t step = (size_t)json_get_integer(event, "step");
        if (json_text_is(event, "event", "block_start"))
            job->next_block++;
        if (json_text_is(event, "event", "block_end") && json_get_flag(event, "valid") &&
            step < job->step_count)
            job->steps[step].done = true;
        if (json_text_is(event, "event", "prescale") && json_get_flag(event, "done"))
            job->prescale = json_get_number(event, "scale");
    }
    const json_t *blocks = json_object_get(summary, "blocks");
    for (size_t i = 0; i < json_array_size(blocks); i++)
        job_note_result(job, json_array_get(blocks, i));
    job->spent_ns = llround(fmin(json_get_number(summary, "cell_time_s"), 1e9) * NS_PER_S);
}

bool resume_prepare(struct job *job, const struct rig *rig, const struct device *model,
                    struct error *error)
{
    json_t *events = run_load_events(job->folder, error);
    if (!events)
        return false;
    const json_t *run_start = json_array_get(events, 0);
    json_t *summary = summary_build(events);
    int64_t seed = json_get_integer(run_start, "seed");
    bool ok = true;
    if (json_get_flag(summary, "completed"))
        ok = error_input(error, "the run in %s is complete; there is nothing to resume",
                         job->folder);
    else if (job->seed != FIELD_UNSET && job->seed != seed)
        ok = error_input(error, "the run in %s has the seed %lld", job->folder, (long long)seed);
    job->seed = seed;
    ok = ok && job_prepare(job, rig, model, error) && check_protocol(job, run_start, error);
    if (ok)
        note_progress(job, events, summary);
    json_decref(summary);
    json_decref(events);
    return ok;
}
