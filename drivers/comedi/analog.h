/* One analog channel, input or output, in volts at the connector. */
#pragma once

#include "drivers/comedi/card.h"

struct analog_request {
    const char *path;
    enum card_role role;
    int64_t subdevice, channel, range; /* FIELD_UNSET: the first that fits */
    enum reference reference;
    const char *calibration;    /* a file, "none", or NULL for the board's own */
    bool calibration_is_shared; /* the file was named for the input, and need not cover this */
};

enum analog_calibration { ANALOG_NOMINAL, ANALOG_SOFTWARE, ANALOG_HARDWARE };

struct analog {
    struct card card;
    unsigned chanspec;
    lsampl_t max_code;
    double min_v, max_v;
    comedi_polynomial_t conversion; /* code to volts for an input, volts to code for an output */
    enum analog_calibration calibration;
};

/* Checks all that the kernel accepts unchecked. Close the card after a failure too. */
bool analog_open(struct analog *analog, const struct analog_request *request,
                 struct error *error) MUST_CHECK;

/* The limits of one of the channel's ranges, if it is in true volts and reaches both signs. */
bool analog_range(const struct analog *analog, unsigned range, double *min_v, double *max_v);

/* The rest is for the loop thread, and safe in a signal handler. */

/* Never NaN at a rail, unlike comedi_to_phys, and never cast, unlike comedi_from_physical. */
static inline double analog_convert(const comedi_polynomial_t *conversion, double x)
{
    double sum = conversion->coefficients[conversion->order];
    for (unsigned power = conversion->order; power-- > 0;)
        sum = sum * (x - conversion->expansion_origin) + conversion->coefficients[power];
    return sum;
}

enum device_status analog_read(const struct analog *analog, double *volts);
/* The nearest code, or the end of the range. Refuses NaN. */
enum device_status analog_write(const struct analog *analog, double volts);
