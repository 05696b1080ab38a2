/* An electrode's kernel, from the response to white noise (Brette et al. 2008). */
#pragma once

#include <stddef.h>

#include "lib/base/buffer.h"
#include "lib/base/error.h"

struct kernel {
    double *mohm; /* [k]: the electrode's share of a reading, for the current k + 1 ticks before */
    size_t taps;
    double electrode_mohm; /* the sum of the taps */
    double membrane_mohm, membrane_tau_ms;
    double unexplained; /* the share of the variance of V's steps that is not a linear response */
};

/* Whether kernel_estimate takes this length: ask before the cell gets any noise. */
bool kernel_check_length(double dt_ms, double electrode_ms, struct error *error) MUST_CHECK;

/*
 * In tick n, v_mv[n] was read and then i_pa[n] written: independent values about a mean of zero.
 * A missed reading is NaN. The electrode is taken to have settled after `electrode_ms`, which is
 * the kernel's length. Free kernel->mohm.
 */
bool kernel_estimate(const float *v_mv, const float *i_pa, size_t count, double dt_ms,
                     double electrode_ms, struct kernel *kernel, struct error *error) MUST_CHECK;

#define KERNEL_HEADING "time (ms),electrode kernel (MOhm)\n"

/* Appends the kernel as the table that a rig file names. Its times record the rate. */
void kernel_format(const struct kernel *kernel, double dt_ms, struct buffer *text);
