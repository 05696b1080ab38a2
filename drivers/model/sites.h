/* Which compartments a placement of synapses comes to. Any thread but the loop's. */
#pragma once

#include "drivers/device.h"
#include "drivers/model/tree.h"

bool sites_locate(const struct tree *tree, const struct placement *placement,
                  struct dendrite_sites *sites, struct error *error) MUST_CHECK;
