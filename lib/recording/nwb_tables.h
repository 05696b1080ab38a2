/* The tables of a run's NWB file: events, blocks, gaps, and spikes in and out. */
#pragma once

#include "lib/recording/nwb_object.h"
#include "lib/recording/part.h"

/* The series and the electrode, which the tables refer to, must exist. */
void nwb_tables_write(struct nwb_file *file, const struct part *part);
