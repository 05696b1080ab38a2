/* The numbers of a block as people are shown them, in reports and monitors. Any thread. */
#pragma once

#include "lib/base/json.h"

struct quantity {
    const char *key, *interval_key; /* members of a block; the second may be NULL */
    const char *name, *unit;
    double scale; /* from the member to `unit` */
};

extern const struct quantity quantity_rate, quantity_mi, quantity_mi_corrected, quantity_te,
    quantity_information, quantity_atp, quantity_atp_total, quantity_efficiency,
    quantity_total_efficiency;
/* Of pooled cells, as percentages of the value at gain 1. */
extern const struct quantity quantity_relative_information, quantity_relative_efficiency,
    quantity_relative_total_efficiency;

/* NaN where it is not known. */
struct reading {
    double value, low, high;
};

/* A pooled {mean, sem} reads as the mean, with one standard error on either side. */
struct reading quantity_read(const struct quantity *quantity, const json_t *row);

/* Whether the block has the value, but says that the data cannot support it. */
bool quantity_is_doubtful(const struct quantity *quantity, const json_t *block);

/* The chosen measure of a summary's or a run's `analysis`, in words. */
const char *quantity_measure_name(const json_t *analysis);

struct numeral {
    char text[64];
};

/* Three significant digits, or the whole number if it has more; a dash for NaN. */
struct numeral numeral_of(double value);
/* "1.20 to 3.40", or nothing. */
struct numeral numeral_of_interval(struct reading reading);
/* "gain 1.5", or "stimulation". */
struct numeral numeral_of_gain(const json_t *block);
