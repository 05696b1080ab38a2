#include "lib/signal/artefact.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdbool.h>

#include "lib/base/mem.h"

#define SWING_MS 1.2
#define TREND_MS 0.2
#define SHORTEST_BASELINE_MS 5.0
/* An EPSC with time constants of 0.3 and 1 ms falls a seventh as steeply as it rises. */
#define LEAST_RETURN 0.3

static size_t samples_in(const struct sweep *sweep, double duration_ms)
{
    return (size_t)ceil(duration_ms * sweep->rate_hz / 1e3);
}

void artefacts_add(struct artefacts *artefacts, size_t first, size_t length)
{
    artefacts->items = mem_reserve(artefacts->items, &artefacts->capacity, artefacts->count + 1,
                                   sizeof *artefacts->items);
    artefacts->items[artefacts->count++] = (struct artefact){first, first + length};
}

/* Eight standard deviations of the steps that noise takes, from their median size. */
static double steep_step(const struct sweep *sweep)
{
    size_t count = sweep->count - 1;
    double *sizes = mem_alloc(count, sizeof *sizes), largest = 0, least = INFINITY;
    for (size_t i = 0; i < count; i++) {
        sizes[i] = fabs(sweep->values[i + 1] - sweep->values[i]);
        largest = fmax(largest, sizes[i]);
        least = sizes[i] > 0 ? fmin(least, sizes[i]) : least;
    }
    double median = gsl_stats_median(sizes, 1, count);
    free(sizes);
    /* A coarse converter makes most steps zero, and the rest one count. */
    return fmax(fmax(8 * 1.4826 * median, largest / 100), fmin(4 * least, largest / 4));
}

/*
 * The sample by which the step into `first` has been answered by one the other way, or 0. Steps
 * count only beyond the trend, and must stand out from the steepest since `calm`, or the turn at
 * the peak of an EPSC, or between two, would pass.
 */
static size_t find_return(const struct sweep *sweep, size_t calm, size_t first, double steep)
{
    const double *values = sweep->values;
    size_t swing = samples_in(sweep, SWING_MS), known = first - 1 - calm;
    size_t recent = MIN_OF(known, samples_in(sweep, TREND_MS));
    double trend = recent ? (values[first - 1] - values[first - 1 - recent]) / (double)recent : 0;
    double before = 0, up = 0, down = 0;
    if (fabs(values[first] - values[first - 1] - trend) <= steep)
        return 0;
    for (size_t i = first - MIN_OF(known, 2 * swing); i < first; i++)
        before = fmax(before, fabs(values[i] - values[i - 1]));
    for (size_t i = first; i < MIN_OF(sweep->count, first + swing + 1); i++) {
        up = fmax(up, values[i] - values[i - 1] - fmax(trend, 0));
        down = fmax(down, values[i - 1] - values[i] + fmin(trend, 0));
        if (fmin(up, down) > fmax(steep, LEAST_RETURN * fmax(before, fmax(up, down))))
            return i;
    }
    return 0;
}

void artefacts_detect(const struct sweep *current, size_t length, struct artefacts *artefacts)
{
    if (current->count < 3)
        return;
    double steep = steep_step(current);
    for (size_t i = 1, calm = 0; i < current->count; i++) {
        size_t returned = find_return(current, calm, i, steep);
        if (!returned)
            continue;
        /* The amplifier's filter lets the edge into the sample before. */
        size_t first = i - 1,
               end = MAX_OF(first + length, returned + samples_in(current, TREND_MS));
        if (calm && first <= calm + length)
            artefacts->items[artefacts->count - 1].end = end;
        else
            artefacts_add(artefacts, first, end - first);
        i = calm = end - 1;
    }
}

void artefacts_from_pulses(const struct sweep *monitor, size_t length, struct artefacts *artefacts)
{
    if (monitor->count < 3)
        return;
    double *copy = mem_copy(monitor->values, monitor->count, sizeof *copy), height = 0;
    double rest = gsl_stats_median(copy, 1, monitor->count);
    free(copy);
    for (size_t i = 0; i < monitor->count; i++)
        height = fmax(height, fabs(monitor->values[i] - rest));
    if (height < steep_step(monitor))
        return;
    bool armed = true;
    size_t free_from = 0;
    for (size_t i = 0; i < monitor->count; i++) {
        double size = fabs(monitor->values[i] - rest);
        if (armed && size > height / 2 && i >= free_from) {
            artefacts_add(artefacts, i - (i > 0), length);
            free_from = i + length;
        }
        armed = size < height / 4 || (armed && size <= height / 2);
    }
}

double artefacts_blank(const struct artefacts *artefacts, struct sweep *current)
{
    double jump = 0;
    size_t done = 0;
    for (size_t a = 0; a < artefacts->count; a++) {
        size_t first = MAX_OF(artefacts->items[a].first, done);
        done = MAX_OF(done, MIN_OF(artefacts->items[a].end, current->count));
        /* Nothing precedes an artefact at the very start, so it takes what follows. */
        double held = current->values[first ? first - 1 : MIN_OF(done, current->count - 1)];
        for (size_t i = first; i < done; i++)
            current->values[i] = held;
        bool runs_on = a + 1 < artefacts->count && artefacts->items[a + 1].first <= done;
        if (done < current->count && !runs_on)
            jump = fmax(jump, fabs(current->values[done] - held));
    }
    return jump;
}

double artefacts_baseline(const struct artefacts *artefacts, const struct sweep *current,
                          size_t first, double quiet_ms)
{
    double *quiet = mem_alloc(current->count, sizeof *quiet);
    size_t count = 0, next = 0, busy_until = 0;
    for (size_t i = first; i < current->count; i++) {
        for (; next < artefacts->count && artefacts->items[next].first <= i; next++)
            busy_until = artefacts->items[next].end + samples_in(current, quiet_ms);
        if (i >= busy_until)
            quiet[count++] = current->values[i];
    }
    double baseline = count >= samples_in(current, SHORTEST_BASELINE_MS)
                          ? gsl_stats_median(quiet, 1, count)
                          : NAN;
    free(quiet);
    return baseline;
}
