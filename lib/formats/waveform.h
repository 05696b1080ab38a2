/* An evenly sampled signal from a file of any format. `spec` is FILE or FILE:NAME. */
#pragma once

#include <stddef.h>

#include "lib/base/error.h"
#include "lib/base/units.h"

struct waveform {
    double *values; /* finite, in the dimension's inner unit; sweeps follow one another */
    size_t count;   /* at least 1 */
    double rate_hz;
};

/*
 * `unit` (or NULL) and `rate_hz` (or NaN) supply what the file does not state, and must agree with
 * what it does. Messages name the file.
 */
bool waveform_read(const char *spec, enum dimension dimension, const char *unit, double rate_hz,
                   struct waveform *waveform, struct error *error) MUST_CHECK;
void waveform_free(struct waveform *waveform);
