#include "daemon/conductances/receptor.h"

#include <math.h>

#include "lib/base/mem.h"
#include "lib/config/conductance_spec.h"
#include "lib/config/section.h"

static double unblocked(const struct conductance_spec *spec, double v_mv)
{
    if (spec->block == BLOCK_RELAY_NMDA) /* Conrad & Jolivet, equation 28: 1 at -55 mV */
        return 9.69 / (1 + 0.1688 * exp(-0.0717 * v_mv));
    return 1 / (1 + spec->magnesium_mm / 3.57 * exp(-0.062 * v_mv)); /* Jahr & Stevens 1990 */
}

static double left_after(double age_ms, double tau_ms)
{
    return tau_ms > 0 ? exp(-age_ms / tau_ms) : 0;
}

bool receptor_init(struct receptor *receptor, const struct conductance_spec *spec,
                   const struct stage *stage, struct error *error)
{
    const struct device *device = stage->model;
    if (conductance_spec_is_dendritic(spec)) {
        if (!device || !device->dendrites)
            return section_error(spec->section, "location", error,
                                 "this rig can only inject at the soma; synapses on the "
                                 "dendrites need model:stellate");
        if (!device->dendrites->locate(device, &spec->placement, &receptor->sites, error))
            return section_blame(spec->section, "location", error);
    }
    receptor->fall_per_tick = left_after(stage->dt_ms, spec->tau_decay_ms);
    receptor->rise_per_tick = left_after(stage->dt_ms, spec->tau_rise_ms);
    if (spec->block != BLOCK_NONE) {
        receptor->unblocked = mem_alloc(TABLE_POINTS, sizeof(double));
        for (int i = 0; i < TABLE_POINTS; i++)
            receptor->unblocked[i] = unblocked(spec, table_potential_mv(i));
    }
    return true;
}

void receptor_release(struct receptor *receptor)
{
    free(receptor->unblocked);
    free(receptor->sites.compartments);
    free(receptor->sites.shares);
}

void receptor_excite(struct receptor *receptor, size_t site, double strength, double age_ms)
{
    const struct conductance *base = &receptor->base;
    double weight_ns = strength * base->spec->weight_ns;
    if (base->cell) {
        base->cell->dendrites->excite(base->cell, base->group, receptor->sites.compartments[site],
                                      weight_ns * base->scale, age_ms);
        return;
    }
    receptor->falling_ns += weight_ns * left_after(age_ms, base->spec->tau_decay_ms);
    receptor->rising_ns += weight_ns * left_after(age_ms, base->spec->tau_rise_ms);
}
