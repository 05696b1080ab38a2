/* Levels that begin at set times in each trial: a leak, or a plain current. */
#include <math.h>

#include "daemon/conductances/kind.h"
#include "lib/base/mem.h"

struct steps {
    struct conductance base;
    size_t next;
    int64_t next_ns;
    double level;
};

static struct conductance *steps_create(const struct conductance_spec *spec,
                                        const struct stage *stage, struct error *error)
{
    (void)spec, (void)stage, (void)error;
    return mem_alloc(1, sizeof(struct steps));
}

static void schedule(struct steps *steps, const struct moment *now)
{
    const struct conductance_spec *spec = steps->base.spec;
    if (steps->next == spec->levels.count)
        steps->next_ns = INT64_MAX;
    else if (spec->times_ms.count)
        steps->next_ns = now->trial_start_ns + llround(spec->times_ms.values[steps->next] * 1e6);
    else
        steps->next_ns = now->trial_start_ns;
}

static void steps_restart(struct conductance *conductance, const struct moment *now, bool first)
{
    (void)first;
    struct steps *steps = (struct steps *)conductance;
    steps->next = 0;
    steps->level = 0;
    schedule(steps, now);
}

static double steps_step(struct conductance *conductance, const struct moment *now)
{
    struct steps *steps = (struct steps *)conductance;
    while (UNLIKELY(steps->next_ns <= now->t_ns)) {
        steps->level = conductance->spec->levels.values[steps->next++];
        schedule(steps, now);
    }
    return steps->level;
}

const struct conductance_kind_ops steps_ops = {steps_create, steps_restart, steps_step, NULL};
