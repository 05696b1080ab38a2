#include "lib/config/conductance_spec.h"

#include <math.h>

#include "lib/analysis/energy.h"
#include "lib/config/schemas.h"
#include "lib/config/section.h"

/* More would leave the loop no time for anything else. */
#define MAX_EVENT_RATE_HZ 1e5

static bool check_placement(const struct conductance_spec *spec, struct error *error)
{
    const struct placement *placement = &spec->placement;
    const struct section *section = spec->section;
    bool has_branch = placement->contacts != FIELD_UNSET && !isnan(placement->distance_um);
    if (placement->location == LOCATION_DISTANCE &&
        (isnan(placement->distance_um) || isnan(placement->distance_sd_um)))
        return section_error(section, "location", error, "give 'distance' and 'distance_sd' too");
    if (placement->location == LOCATION_POINTS && !placement->points.count && !has_branch)
        return section_error(section, "location", error,
                             "give 'points' too, or 'contacts' and 'distance'");
    if (placement->points.count && placement->location != LOCATION_POINTS)
        return section_error(section, "points", error, "this needs 'location = points'");
    if (conductance_spec_is_dendritic(spec) && spec->block != BLOCK_NONE)
        return section_error(section, "block", error,
                             "a synapse on the dendrites cannot have a magnesium block");
    return true;
}

static bool read_kinetics(struct conductance_spec *spec, struct error *error)
{
    double rise = spec->tau_rise_ms, decay = spec->tau_decay_ms;
    if (isnan(spec->weight_ns) == isnan(spec->peak_ns))
        return section_error(spec->section, "peak", error, "give either 'weight' or 'peak'");
    if (rise > decay * (1 - 1e-6))
        return section_error(spec->section, "tau_rise", error,
                             "%g ms must be shorter than tau_decay, which is %g ms", rise, decay);
    if (isnan(spec->weight_ns)) {
        double peak_ms = rise > 0 ? rise * decay / (decay - rise) * log(decay / rise) : 0;
        spec->weight_ns = spec->peak_ns / (exp(-peak_ms / decay) * (1 - rise / decay));
    }
    return check_placement(spec, error);
}

static bool read_synapse(struct conductance_spec *spec, const struct protocol *protocol,
                         struct error *error)
{
    spec->train = protocol_train(protocol, spec->train_name, error);
    return spec->train ? read_kinetics(spec, error) : section_blame(spec->section, "train", error);
}

static bool read_poisson(struct conductance_spec *spec, struct error *error)
{
    if (spec->rate_hz * (double)spec->sources > MAX_EVENT_RATE_HZ)
        return section_error(spec->section, "rate", error,
                             "the sources together exceed 100 kHz; use 'kind = noise' for that");
    return read_kinetics(spec, error);
}

static bool check_steps(const struct conductance_spec *spec, struct error *error)
{
    const struct numbers *times = &spec->times_ms;
    if (spec->levels.count != MAX_OF(times->count, 1))
        return section_error(spec->section, "times", error,
                             "there are %zu levels and %zu times; give a time for each level",
                             spec->levels.count, times->count);
    for (size_t i = 1; i < times->count; i++)
        if (times->values[i] <= times->values[i - 1])
            return section_error(spec->section, "times", error, "the times must rise");
    return true;
}

static bool read_channel(struct conductance_spec *spec, const struct protocol *protocol,
                         struct error *error)
{
    const struct section *found[MAX_GATES];
    spec->gate_count =
        protocol_find_named(protocol, spec->section, "gates", "gate", found, MAX_GATES, error);
    for (size_t i = 0; i < spec->gate_count; i++)
        for (size_t g = 0; g < protocol->gate_count; g++)
            if (protocol->gates[g].section == found[i])
                spec->gates[i] = &protocol->gates[g];
    return spec->gate_count;
}

bool conductance_spec_read(struct conductance_spec *spec, struct section *section,
                           const struct protocol *protocol, struct error *error)
{
    /* The kind decides which other keys there are. */
    spec->section = section;
    const struct entry *kind = section_entry(section, "kind");
    if (!kind)
        return section_error(section, NULL, error, "'kind' is missing, such as 'kind = synapse'");
    if (!field_parse(fields_find(conductance_keys, "kind"), kind->value, spec, error))
        return section_blame(section, "kind", error);
    const struct conductance_schema *schema = &conductance_schemas[spec->kind];
    if (!section_bind(section, schema->tables, spec, error))
        return false;

    if (!section_entry(section, "energy"))
        spec->energy = schema->is_synaptic;
    if (isnan(spec->na_share))
        spec->na_share = energy_na_share(spec->reversal_mv, protocol->e_na_mv, protocol->e_k_mv);
    switch (spec->kind) {
    case KIND_SYNAPSE:
        return read_synapse(spec, protocol, error);
    case KIND_POISSON:
        return read_poisson(spec, error);
    case KIND_LEAK:
    case KIND_CURRENT:
        return check_steps(spec, error);
    case KIND_CHANNEL:
        return read_channel(spec, protocol, error);
    default:
        return true;
    }
}
