/* Reads back what nwb_write wrote. Messages name the path. Other NWB files: see lib/formats. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

struct nwb_reader;

enum nwb_signal { NWB_V_MV, NWB_I_PA, NWB_G_NS /* the sum of the recorded conductances */ };

struct nwb_reader *nwb_open(const char *path, struct error *error) MUST_CHECK;
void nwb_close(struct nwb_reader *reader);

/* An array that opens with run_start. */
json_t *nwb_read_events(struct nwb_reader *reader, struct error *error) MUST_CHECK;

/* As in a row of the journal: 2, and one for each recorded conductance. */
size_t nwb_columns(const struct nwb_reader *reader);
int64_t nwb_ticks(const struct nwb_reader *reader);
/* False if the span passes the end, or has ticks that were lost from a damaged journal. */
bool nwb_has_samples(struct nwb_reader *reader, int64_t first_tick, int64_t count);
/* The span must lie within nwb_ticks. */
bool nwb_read_signal(struct nwb_reader *reader, enum nwb_signal signal, int64_t first_tick,
                     size_t count, float *values, struct error *error) MUST_CHECK;
