#include "lib/report/quantity.h"

#include <math.h>
#include <stdio.h>

const struct quantity quantity_rate = {"rate_hz", NULL, "Firing rate", "Hz", 1};
const struct quantity quantity_mi = {"mi_bits_per_s", NULL, "MI, direct", "bits/s", 1};
const struct quantity quantity_mi_corrected = {"mi_corrected_bits_per_s", "mi_interval_bits_per_s",
                                               "MI, corrected", "bits/s", 1};
const struct quantity quantity_te = {"te_bits_per_s", "te_interval_bits_per_s", "TE", "bits/s", 1};
const struct quantity quantity_information = {
    "information_bits_per_s", "information_interval_bits_per_s", "Information", "bits/s", 1};
const struct quantity quantity_atp = {"atp_synaptic_per_s", NULL, "Synaptic ATP", "×10⁸/s", 1e-8};
const struct quantity quantity_atp_total = {"atp_total_per_s", NULL, "Total ATP", "×10⁸/s", 1e-8};
const struct quantity quantity_efficiency = {"bits_per_atp", "bits_per_atp_interval", "Efficiency",
                                             "bits per 10⁸ ATP", 1e8};
const struct quantity quantity_total_efficiency = {"bits_per_total_atp", NULL, "Total efficiency",
                                                   "bits per 10⁸ ATP", 1e8};
const struct quantity quantity_relative_information = {"relative_information", NULL, "Information",
                                                       "% of gain 1", 100};
const struct quantity quantity_relative_efficiency = {"efficiency", NULL, "Efficiency",
                                                      "% of gain 1", 100};
const struct quantity quantity_relative_total_efficiency = {"total_efficiency", NULL,
                                                            "Total efficiency", "% of gain 1", 100};

static double edge(const json_t *interval, size_t index)
{
    const json_t *number = json_array_get(interval, index);
    return json_is_number(number) ? json_number_value(number) : NAN;
}

struct reading quantity_read(const struct quantity *quantity, const json_t *row)
{
    double scale = quantity->scale;
    const json_t *pooled = json_object_get(row, quantity->key);
    if (json_is_object(pooled)) {
        double mean = json_get_number(pooled, "mean"), sem = json_get_number(pooled, "sem");
        return (struct reading){scale * mean, scale * (mean - sem), scale * (mean + sem)};
    }
    const json_t *interval =
        quantity->interval_key ? json_object_get(row, quantity->interval_key) : NULL;
    return (struct reading){scale * json_get_number(row, quantity->key), scale * edge(interval, 0),
                            scale * edge(interval, 1)};
}

bool quantity_is_doubtful(const struct quantity *quantity, const json_t *block)
{
    const char *flag = quantity == &quantity_mi_corrected ? "mi_reliable"
                       : quantity == &quantity_te         ? "te_reliable"
                       : quantity == &quantity_information || quantity == &quantity_efficiency
                           ? "information_reliable"
                           : NULL;
    const json_t *reliable = flag ? json_object_get(block, flag) : NULL;
    return json_is_false(reliable) && !isnan(json_get_number(block, quantity->key));
}

const char *quantity_measure_name(const json_t *analysis)
{
    if (json_text_is(analysis, "measure", "te"))
        return quantity_te.name;
    if (json_text_is(analysis, "measure", "te-peak"))
        return "TE at the best delay";
    if (json_text_is(analysis, "measure", "te-sum"))
        return "TE summed over delays";
    return quantity_mi.name;
}

struct numeral numeral_of(double value)
{
    struct numeral numeral = {"–"};
    double size = fabs(value);
    if (size >= 0.001 && size < 1e7)
        snprintf(numeral.text, sizeof numeral.text, "%.*f",
                 (int)fmax(0, 2 - floor(log10(size * 1.0005))), value);
    else if (isfinite(value))
        snprintf(numeral.text, sizeof numeral.text, "%.3g", value);
    return numeral;
}

struct numeral numeral_of_interval(struct reading reading)
{
    struct numeral numeral = {""};
    if (isfinite(reading.low + reading.high))
        snprintf(numeral.text, sizeof numeral.text, "%.24s to %.24s", numeral_of(reading.low).text,
                 numeral_of(reading.high).text);
    return numeral;
}

struct numeral numeral_of_gain(const json_t *block)
{
    struct numeral numeral = {"stimulation"};
    double gain = json_get_number(block, "gain");
    if (isfinite(gain))
        snprintf(numeral.text, sizeof numeral.text, "gain %.4g", gain);
    return numeral;
}
