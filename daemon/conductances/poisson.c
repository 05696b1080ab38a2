/* Bombardment: independent Poisson sources, which together are one Poisson process. */
#include <math.h>

#include "daemon/conductances/receptor.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

struct poisson {
    struct receptor receptor;
    double interval_ms; /* the mean */
    double next_ms;
    gsl_ran_discrete_t *site_draw; /* NULL at the soma */
};

static struct conductance *poisson_create(const struct conductance_spec *spec,
                                          const struct stage *stage, struct error *error)
{
    struct poisson poisson = {.interval_ms = 1e3 / (spec->rate_hz * (double)spec->sources)};
    if (!receptor_init(&poisson.receptor, spec, stage, error))
        return NULL;
    const struct dendrite_sites *sites = &poisson.receptor.sites;
    if (sites->count)
        poisson.site_draw = gsl_ran_discrete_preproc(sites->count, sites->shares);
    return mem_copy(&poisson, 1, sizeof poisson);
}

static double draw_interval_ms(const struct poisson *poisson)
{
    return -poisson->interval_ms * log(gsl_rng_uniform_pos(poisson->receptor.base.rng));
}

static void poisson_restart(struct conductance *conductance, const struct moment *now, bool first)
{
    struct poisson *poisson = (struct poisson *)conductance;
    if (first)
        poisson->receptor.falling_ns = poisson->receptor.rising_ns = 0;
    if (first || conductance->frozen)
        poisson->next_ms = ns_to_ms(MAX_OF(now->trial_start_ns, 0)) + draw_interval_ms(poisson);
}

static double poisson_step(struct conductance *conductance, const struct moment *now)
{
    struct poisson *poisson = (struct poisson *)conductance;
    double now_ms = (double)now->t_ns * 1e-6;
    receptor_decay(&poisson->receptor, now->ticks);
    while (poisson->next_ms <= now_ms) {
        size_t site =
            poisson->site_draw ? gsl_ran_discrete(conductance->rng, poisson->site_draw) : 0;
        receptor_excite(&poisson->receptor, site, 1, now_ms - poisson->next_ms);
        poisson->next_ms += draw_interval_ms(poisson);
    }
    return receptor_value(&poisson->receptor, now->v_mv);
}

static void poisson_release(struct conductance *conductance)
{
    struct poisson *poisson = (struct poisson *)conductance;
    receptor_release(&poisson->receptor);
    if (poisson->site_draw)
        gsl_ran_discrete_free(poisson->site_draw);
}

const struct conductance_kind_ops poisson_ops = {poisson_create, poisson_restart, poisson_step,
                                                 poisson_release};
