#include "lib/info/dynamics/relayed.h"

#include <math.h>

#include "lib/base/mem.h"

/* Marks the train's spikes in the window that starts at `start`. *next only moves forward. */
static void window_of_train(const struct train *train, size_t start, size_t *next, double *window)
{
    while (*next < train->count && train->bin[*next] < start)
        ++*next;
    for (size_t i = *next; i < train->count && train->bin[i] < start + TRIGGERED_BINS; i++)
        window[train->bin[i] - start] = 1;
}

static void window_of_local(const struct local *local, size_t start, double *window)
{
    for (size_t i = 0; i < TRIGGERED_BINS; i++)
        window[i] = local->bits ? local->bits[start + i] : NAN;
}

/* `interval` is 0 for the first spike of the train. */
static void add_spike(struct spike_averages *sums, double windows[SIGNALS][TRIGGERED_BINS],
                      size_t interval)
{
    sums->spikes++;
    for (int signal = 0; signal < SIGNALS; signal++)
        for (size_t i = 0; i < TRIGGERED_BINS; i++)
            sums->triggered[signal][i] += windows[signal][i];
    if (interval < 1 || interval > LONGEST_INTERVAL)
        return;
    sums->interval_spikes[interval - 1]++;
    for (int signal = 0; signal < LOCAL_SIGNALS; signal++)
        sums->by_interval[signal][interval - 1] += windows[signal][TRIGGERED_REACH];
}

static void sums_to_means(struct spike_averages *sums)
{
    for (int signal = 0; signal < SIGNALS; signal++)
        for (size_t i = 0; i < TRIGGERED_BINS; i++)
            sums->triggered[signal][i] /= (double)sums->spikes;
    for (int signal = 0; signal < LOCAL_SIGNALS; signal++)
        for (size_t i = 0; i < LONGEST_INTERVAL; i++)
            sums->by_interval[signal][i] /= sums->interval_spikes[i];
}

static void visit_spikes(struct relayed *relayed, const struct relayed_input *input)
{
    const struct train *source = input->source;
    size_t first = MAX_OF(input->storage->first, input->transfer->first) + TRIGGERED_REACH;
    size_t next_source = 0, next_target = 0;
    for (size_t i = 0; i < source->count; i++) {
        size_t bin = source->bin[i];
        if (bin < first || bin + input->delay + TRIGGERED_REACH >= source->length)
            continue;
        size_t start = bin - TRIGGERED_REACH;
        double windows[SIGNALS][TRIGGERED_BINS] = {0};
        window_of_local(input->storage, start, windows[SIGNAL_STORAGE]);
        window_of_local(input->transfer, start + input->delay, windows[SIGNAL_TRANSFER]);
        window_of_train(source, start, &next_source, windows[SIGNAL_SOURCE]);
        window_of_train(input->target, start + input->delay, &next_target, windows[SIGNAL_TARGET]);

        size_t index = relayed->groups[SPIKES_ALL].spikes;
        size_t interval = i ? bin - source->bin[i - 1] : 0;
        bool passed = windows[SIGNAL_TARGET][TRIGGERED_REACH] > 0;
        relayed->is_relayed[index] = passed;
        for (int signal = 0; signal < LOCAL_SIGNALS; signal++)
            relayed->bits[signal][index] = windows[signal][TRIGGERED_REACH];
        add_spike(&relayed->groups[SPIKES_ALL], windows, interval);
        add_spike(&relayed->groups[passed ? SPIKES_RELAYED : SPIKES_NOT_RELAYED], windows,
                  interval);
    }
}

void relayed_measure(struct relayed *relayed, const struct relayed_input *input,
                     size_t permutations, uint64_t seed)
{
    *relayed = (struct relayed){.is_relayed = mem_alloc(input->source->count, sizeof(double))};
    for (int signal = 0; signal < LOCAL_SIGNALS; signal++)
        relayed->bits[signal] = mem_alloc(input->source->count, sizeof(double));
    visit_spikes(relayed, input);
    for (int group = 0; group < SPIKE_GROUPS; group++)
        sums_to_means(&relayed->groups[group]);
    for (int signal = 0; signal < LOCAL_SIGNALS; signal++)
        relayed->contrast[signal] =
            correlation_test(relayed->bits[signal], relayed->is_relayed,
                             relayed->groups[SPIKES_ALL].spikes, permutations, seed);
}

void relayed_free(struct relayed *relayed)
{
    for (int signal = 0; signal < LOCAL_SIGNALS; signal++)
        free(relayed->bits[signal]);
    free(relayed->is_relayed);
    *relayed = (struct relayed){0};
}
