/* Reads and checks one [conductance] section. */
#pragma once

#include "lib/config/protocol.h"

/* The protocol's trains and gates must be read already. */
bool conductance_spec_read(struct conductance_spec *spec, struct section *section,
                           const struct protocol *protocol, struct error *error) MUST_CHECK;

static inline bool conductance_spec_is_dendritic(const struct conductance_spec *spec)
{
    return spec->placement.location != LOCATION_SOMA;
}
