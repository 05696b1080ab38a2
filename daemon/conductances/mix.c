#include "daemon/conductances/mix.h"

#include "lib/base/mem.h"
#include "lib/config/conductance_spec.h"
#include "lib/config/section.h"

static const struct conductance_kind_ops *const kinds[KIND_COUNT] = {
    [KIND_SYNAPSE] = &synapse_ops,   [KIND_POISSON] = &poisson_ops, [KIND_NOISE] = &noise_ops,
    [KIND_WAVEFORM] = &waveform_ops, [KIND_LEAK] = &steps_ops,      [KIND_CHANNEL] = &channel_ops,
    [KIND_CURRENT] = &steps_ops,
};

struct mix {
    struct stage stage;
    size_t count;
    struct conductance *conductances[MAX_CONDUCTANCES];
    uint64_t frozen_seeds[MAX_CONDUCTANCES];
    struct dendrite_kinetics groups[DENDRITE_MAX_GROUPS];
    size_t group_count;

    struct cue cue;
    struct device *device;
    struct moment now;
    int64_t next_trial_ns;
    bool first;
};

static bool add_conductance(struct mix *mix, const struct conductance_spec *spec, uint64_t seed,
                            struct error *error)
{
    bool dendritic = conductance_spec_is_dendritic(spec);
    if (dendritic && mix->group_count == DENDRITE_MAX_GROUPS)
        return section_error(spec->section, "location", error,
                             "at most %d conductances may sit on the dendrites",
                             DENDRITE_MAX_GROUPS);
    struct conductance *conductance = kinds[spec->kind]->create(spec, &mix->stage, error);
    if (!conductance)
        return false;
    *conductance = (struct conductance){.spec = spec,
                                        .step = kinds[spec->kind]->step,
                                        .rng = rng_new(0),
                                        .group = mix->group_count};
    if (dendritic)
        mix->groups[mix->group_count++] =
            (struct dendrite_kinetics){spec->tau_rise_ms, spec->tau_decay_ms, spec->reversal_mv};
    mix->frozen_seeds[mix->count] = rng_derive(seed, spec->section->title, 0);
    mix->conductances[mix->count++] = conductance;
    return true;
}

struct mix *mix_new(const struct stage *stage, uint64_t seed, struct error *error)
{
    struct mix *mix = mem_alloc(1, sizeof *mix);
    mix->stage = *stage;
    for (size_t i = 0; i < stage->protocol->conductance_count; i++) {
        if (!add_conductance(mix, &stage->protocol->conductances[i], seed, error)) {
            mix_free(mix);
            return NULL;
        }
    }
    return mix;
}

void mix_free(struct mix *mix)
{
    for (size_t i = 0; mix && i < mix->count; i++) {
        struct conductance *conductance = mix->conductances[i];
        if (kinds[conductance->spec->kind]->release)
            kinds[conductance->spec->kind]->release(conductance);
        gsl_rng_free(conductance->rng);
        free(conductance);
    }
    free(mix);
}

size_t mix_recorded_count(const struct mix *mix)
{
    size_t count = 0;
    for (size_t i = 0; i < mix->count; i++)
        count += mix->conductances[i]->spec->record;
    return count;
}

void mix_set_gain(struct mix *mix, double gain)
{
    for (size_t i = 0; i < mix->count; i++) {
        const struct conductance_spec *spec = mix->conductances[i]->spec;
        bool silent = mix->cue.background_only && spec->scaled && !spec->prescaled;
        mix->conductances[i]->scale = silent ? 0
                                             : spec->gain * (spec->scaled ? gain : 1) *
                                                   (spec->prescaled ? mix->cue.prescale : 1);
    }
}

void mix_begin(struct mix *mix, const struct cue *cue, struct device *device)
{
    mix->cue = *cue;
    mix->device = mix->group_count ? device : NULL;
    mix->next_trial_ns = 0;
    mix->first = true;
    mix_set_gain(mix, cue->gain);
    for (size_t i = 0; i < mix->count; i++) {
        struct conductance *conductance = mix->conductances[i];
        conductance->frozen = conductance->spec->frozen && !cue->background_only;
        conductance->cell = conductance_spec_is_dendritic(conductance->spec) ? device : NULL;
        rng_reseed(conductance->rng, rng_derive(cue->seed, conductance->spec->section->title, 0));
    }
    if (mix->device)
        device->dendrites->configure(device, mix->groups, mix->group_count);
}

void mix_end(struct mix *mix)
{
    if (mix->device)
        mix->device->dendrites->configure(mix->device, NULL, 0);
}

static void begin_trial(struct mix *mix)
{
    const struct protocol *protocol = mix->stage.protocol;
    struct moment *now = &mix->now;
    bool habituating = now->t_ns < mix->stage.habituation_ns;
    int64_t zero_ns = habituating ? -protocol->habituation_from_ns : mix->stage.habituation_ns;
    now->trial_start_ns = now->t_ns - (now->t_ns - zero_ns) % protocol->trial_ns;
    mix->next_trial_ns = now->trial_start_ns + protocol->trial_ns;
    if (habituating)
        mix->next_trial_ns = MIN_OF(mix->next_trial_ns, mix->stage.habituation_ns);

    for (size_t i = 0; i < mix->count; i++) {
        struct conductance *conductance = mix->conductances[i];
        if (conductance->frozen)
            rng_reseed(conductance->rng, mix->frozen_seeds[i]);
        kinds[conductance->spec->kind]->restart(conductance, now, mix->first);
    }
    mix->first = false;
}

static inline void advance(struct mix *mix, int64_t t_ns, uint32_t ticks, double v_mv)
{
    mix->now.t_ns = t_ns;
    mix->now.ticks = ticks;
    mix->now.v_mv = v_mv;
    if (UNLIKELY(t_ns >= mix->next_trial_ns))
        begin_trial(mix);
}

double mix_rehearse(struct mix *mix, int64_t t_ns, double v_mv)
{
    advance(mix, t_ns, 1, v_mv);
    double total_ns = 0;
    for (size_t i = 0; i < mix->count; i++) {
        struct conductance *conductance = mix->conductances[i];
        const struct conductance_spec *spec = conductance->spec;
        if (spec->kind == KIND_CHANNEL)
            total_ns += conductance->scale * (spec->subtract ? 0 : spec->maximum_ns);
        else if (spec->kind != KIND_CURRENT && !conductance_spec_is_dendritic(spec))
            total_ns += conductance->scale * conductance->step(conductance, &mix->now);
    }
    return total_ns;
}

double mix_step(struct mix *mix, int64_t t_ns, uint32_t ticks, double v_mv, float *recorded_ns,
                double *na_pc)
{
    advance(mix, t_ns, ticks, v_mv);
    double i_pa = 0, e_na_mv = mix->stage.protocol->e_na_mv, dt_s = mix->stage.dt_ms * 1e-3 * ticks;
    for (size_t i = 0; i < mix->count; i++) {
        struct conductance *conductance = mix->conductances[i];
        const struct conductance_spec *spec = conductance->spec;
        double g_ns = conductance->step(conductance, &mix->now);
        if (spec->kind == KIND_CURRENT) {
            i_pa += g_ns * conductance->scale;
            continue;
        }
        double gv_pa = conductance->gv_pa;
        if (!conductance->cell) {
            g_ns *= conductance->scale;
            gv_pa = g_ns * v_mv;
            /* g (V - E) is the outward current, and a positive command depolarises. */
            i_pa -= gv_pa - g_ns * spec->reversal_mv;
        }
        na_pc[i] += spec->na_share * (g_ns * e_na_mv - gv_pa) * dt_s;
        if (spec->record)
            *recorded_ns++ = (float)g_ns;
    }
    return i_pa;
}
