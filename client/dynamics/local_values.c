#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "client/dynamics/show.h"
#include "lib/base/clock.h"

/* Most bins have the value of the one before, so its digits are kept. */
struct column {
    const struct local *local;
    double value;
    char text[32];
};

static const char *column_text(struct column *column, size_t bin)
{
    double value = column->local->bits ? column->local->bits[bin] : NAN;
    if (isnan(value))
        return "";
    if (value != column->value)
        snprintf(column->text, sizeof column->text, "%.15g", value);
    column->value = value;
    return column->text;
}

static bool take_spike(const struct train *train, size_t bin, size_t *next)
{
    bool spike = *next < train->count && train->bin[*next] == bin;
    *next += spike;
    return spike;
}

static void write_rows(FILE *file, const struct pair *pair)
{
    struct column storage = {&pair->storage, NAN, ""}, transfer = {&pair->transfer, NAN, ""};
    int decimals = 9;
    int64_t last_digit_ns = 1;
    for (; decimals > 1 && pair->bin_ns % (10 * last_digit_ns) == 0; decimals--)
        last_digit_ns *= 10;
    size_t next_source = 0, next_target = 0;
    fputs(LOCAL_VALUES_HEADING, file);
    for (size_t bin = 0; bin < pair->source.length && !ferror(file); bin++) {
        int64_t t_ns = (int64_t)bin * pair->bin_ns;
        fprintf(file, "%lld.%0*lld,%d,%d,%s,%s\n", (long long)(t_ns / NS_PER_S), decimals,
                (long long)(t_ns % NS_PER_S / last_digit_ns),
                take_spike(&pair->source, bin, &next_source),
                take_spike(&pair->target, bin, &next_target), column_text(&storage, bin),
                column_text(&transfer, bin));
    }
}

bool show_local_values(const struct pair *pair, const char *path, struct error *error)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return error_input(error, "cannot write %s: %s", path, strerror(errno));
    write_rows(file, pair);
    bool written = !ferror(file);
    return (!fclose(file) && written) ||
           error_failed(error, "%s is incomplete: %s", path, strerror(errno));
}
