#include "lib/formats/waveform.h"

#include <stdlib.h>

#include "lib/formats/trace.h"

bool waveform_read(const char *spec, enum dimension dimension, const char *unit, double rate_hz,
                   struct waveform *waveform, struct error *error)
{
    struct trace_wish wish = {.dimension = dimension, .unit = unit, .rate_hz = rate_hz};
    struct trace trace;
    *waveform = (struct waveform){0};
    if (!trace_open(spec, &wish, &trace, error))
        return false;
    double *values = trace_read_all(&trace, error);
    if (values)
        *waveform = (struct waveform){values, trace.channel->samples, trace.rate_hz};
    datafile_close(trace.file);
    return values;
}

void waveform_free(struct waveform *waveform)
{
    free(waveform->values);
    *waveform = (struct waveform){0};
}
