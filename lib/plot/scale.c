#include "lib/plot/scale.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Past this, differences between values could overflow. */
static const double largest = 1e150;

bool scale_can_show(const struct scale *scale, double value)
{
    return fabs(value) < largest && (!scale->axis->log || value > 1 / largest);
}

void scale_begin(struct scale *scale, const struct axis *axis)
{
    *scale = (struct scale){.axis = axis, .min = INFINITY, .max = -INFINITY};
    if (axis->from_zero)
        scale_include(scale, 0);
}

void scale_include(struct scale *scale, double value)
{
    if (!scale_can_show(scale, value))
        return;
    scale->min = MIN_OF(scale->min, value);
    scale->max = MAX_OF(scale->max, value);
}

static bool is_span(double min, double max)
{
    return max - min > 1e-9 * fabs(max) + 1 / largest;
}

static void pad_range(struct scale *scale)
{
    if (scale->min > scale->max)
        scale->min = scale->max = 1;
    bool spread = is_span(scale->min, scale->max);
    if (scale->axis->log) {
        double factor = spread ? pow(scale->max / scale->min, 0.05) : 2;
        scale->min /= factor;
        scale->max *= factor;
        return;
    }
    double margin = spread ? 0.05 * (scale->max - scale->min) : fmax(0.1 * fabs(scale->max), 1);
    if (!(scale->axis->from_zero && scale->min == 0))
        scale->min -= margin;
    scale->max += margin;
}

static void write_power(char *label, size_t size, double mantissa, int exponent)
{
    static const char *const raised[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
    size_t used = fabs(mantissa - 1) < 1e-12 ? (size_t)snprintf(label, size, "10")
                                             : (size_t)snprintf(label, size, "%.10g×10", mantissa);
    char digits[16];
    snprintf(digits, sizeof digits, "%d", exponent);
    for (const char *digit = digits; *digit && used < size; digit++)
        used += (size_t)snprintf(label + used, size - used, "%s",
                                 *digit == '-' ? "⁻" : raised[*digit - '0']);
}

/* `magnitude` is the size of the numbers along the axis, so that all are written alike. */
static void write_number(struct tick *tick, double magnitude, int decimals)
{
    size_t used =
        (size_t)snprintf(tick->label, sizeof tick->label, "%s", tick->value < 0 ? "−" : "");
    char *rest = tick->label + used;
    size_t room = sizeof tick->label - used;
    int exponent = (int)floor(log10(magnitude) + 1e-9);
    if (tick->value == 0)
        snprintf(rest, room, "0");
    else if (exponent > 5 || exponent < -3)
        write_power(rest, room, fabs(tick->value) / pow(10, exponent), exponent);
    else
        snprintf(rest, room, "%.*f", MAX_OF(decimals, 0), fabs(tick->value));
}

static struct tick *add_tick(struct scale *scale, double value)
{
    double slack = 1e-9 * (scale->axis->log ? value : scale->max - scale->min);
    if (scale->tick_count == SCALE_MAX_TICKS || value < scale->min - slack ||
        value > scale->max + slack)
        return NULL;
    struct tick *tick = &scale->ticks[scale->tick_count++];
    *tick = (struct tick){.value = value};
    return tick;
}

static void tick_linear(struct scale *scale, double labels)
{
    double rough = (scale->max - scale->min) / labels;
    if (scale->axis->whole)
        rough = fmax(rough, 1);
    double decade = pow(10, floor(log10(rough)));
    double ratio = rough / decade;
    double step = decade * (ratio < 1.4 ? 1 : ratio < 3.2 ? 2 : ratio < 7.1 ? 5 : 10);
    double first = floor(scale->min / step);
    double magnitude = fmax(fabs(scale->min), fabs(scale->max));
    for (int i = 0; i < SCALE_MAX_TICKS; i++) {
        struct tick *tick = add_tick(scale, (first + i) * step);
        if (tick)
            write_number(tick, magnitude, (int)-floor(log10(step) + 1e-9));
    }
}

static void tick_log(struct scale *scale, double labels)
{
    double decades = log10(scale->max / scale->min);
    int stride = (int)ceil(decades / labels);
    bool dense = decades * 3 <= labels * 1.5;
    for (int power = (int)floor(log10(scale->min)); power <= log10(scale->max) + 1e-9; power++) {
        for (int digit = 1; digit <= (decades < 5 ? 9 : 1) && power % stride == 0; digit++) {
            struct tick *tick = add_tick(scale, digit * pow(10, power));
            if (tick && (digit == 1 || (dense && (digit == 2 || digit == 5))))
                write_number(tick, tick->value, -power);
        }
    }
}

static void tick_names(struct scale *scale)
{
    for (size_t i = 0; scale->axis->names[i]; i++) {
        struct tick *tick = *scale->axis->names[i] ? add_tick(scale, (double)i) : NULL;
        if (tick)
            tick->name = scale->axis->names[i];
    }
}

static size_t count_labels(const struct scale *scale)
{
    size_t count = 0;
    for (size_t i = 0; i < scale->tick_count; i++)
        count += scale->ticks[i].label[0] != '\0';
    return count;
}

void scale_finish(struct scale *scale, double labels)
{
    const struct axis *axis = scale->axis;
    if (scale_can_show(scale, axis->min) && scale_can_show(scale, axis->max) &&
        is_span(axis->min, axis->max)) {
        scale->min = axis->min;
        scale->max = axis->max;
    } else {
        pad_range(scale);
    }
    if (axis->names) {
        tick_names(scale);
        return;
    }
    /* One number alone gives no scale. */
    labels = fmin(fmax(labels, 3), 12);
    for (int more = 0; more < 4 && count_labels(scale) < 2; more++) {
        scale->tick_count = 0;
        if (axis->log && scale->max > 6 * scale->min)
            tick_log(scale, labels + more);
        else
            tick_linear(scale, labels + more);
    }
}

double scale_place(const struct scale *scale, double value)
{
    if (!scale_can_show(scale, value))
        return NAN;
    double share = scale->axis->log ? log(value / scale->min) / log(scale->max / scale->min)
                                    : (value - scale->min) / (scale->max - scale->min);
    /* Cairo's coordinates have 24 bits. */
    share = MIN_OF(MAX_OF(share, -100), 100);
    return scale->start + (scale->axis->reversed ? 1 - share : share) * (scale->end - scale->start);
}
