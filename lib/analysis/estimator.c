#include "lib/analysis/estimator.h"

#include <math.h>

#include "lib/analysis/block.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/config/protocol.h"

#define ESTIMATE_EVERY_NS (190 * NS_PER_MS)

struct estimator {
    json_t *run_start, *block_start;
    json_t *latest; /* the last spikes message, if it is newer than the last estimate */
    struct live_measures *live;
    int64_t length_ns, until_ns, due_ns;
    size_t spikes;
    bool gap;
};

struct estimator *estimator_new(void)
{
    return mem_alloc(1, sizeof(struct estimator));
}

static void end_block(struct estimator *estimator)
{
    if (estimator->live)
        live_measures_free(estimator->live);
    json_decref(estimator->block_start);
    json_decref(estimator->latest);
    *estimator = (struct estimator){.run_start = estimator->run_start};
}

void estimator_free(struct estimator *estimator)
{
    end_block(estimator);
    json_decref(estimator->run_start);
    free(estimator);
}

json_t *estimator_run_start(const struct estimator *estimator)
{
    return estimator->run_start;
}

static void start_block(struct estimator *estimator, const json_t *block_start)
{
    const json_t *run_start = estimator->run_start;
    struct measure_settings settings = block_settings(run_start);
    estimator->block_start = json_deep_copy(block_start);
    estimator->length_ns = block_length_ns(run_start);
    if (estimator->length_ns / settings.bin_ns > MAX_BLOCK_BINS)
        return;
    estimator->live = live_measures_new(
        &settings, block_trial_ns(run_start), estimator->length_ns / block_trial_ns(run_start),
        json_is_array(json_object_get(run_start, "input_ns")),
        block_seed(run_start, json_get_integer(block_start, "block")));
}

static void take_spikes(struct estimator *estimator, json_t *message)
{
    int64_t from_ns = json_get_integer(message, "from_ns"),
            to_ns = json_get_integer(message, "to_ns");
    json_decref(estimator->latest);
    estimator->latest = json_incref(message);
    estimator->gap |=
        from_ns != estimator->until_ns || to_ns < from_ns || to_ns > estimator->length_ns ||
        json_get_integer(message, "block") != json_get_integer(estimator->block_start, "block");
    if (estimator->gap)
        return;
    struct spikes input = {0}, output = {0};
    block_add_times(&input, json_object_get(message, "input_ns"), from_ns, to_ns);
    block_add_times(&output, json_object_get(message, "output_ns"), from_ns, to_ns);
    live_measures_feed(estimator->live, &input, &output, to_ns);
    estimator->until_ns = to_ns;
    estimator->spikes += output.count;
    spikes_free(&input);
    spikes_free(&output);
}

static void take(struct estimator *estimator, json_t *message)
{
    bool is_run_start = json_text_is(message, "event", "run_start");
    bool is_block_start = json_text_is(message, "event", "block_start");
    if (is_run_start || is_block_start || json_text_is(message, "event", "block_end"))
        end_block(estimator);
    if (is_run_start) {
        json_decref(estimator->run_start);
        estimator->run_start = json_incref(message);
    } else if (is_block_start && estimator->run_start) {
        start_block(estimator, message);
    } else if (estimator->live && json_text_is(message, "topic", "spikes")) {
        take_spikes(estimator, message);
    } else if (json_text_is(message, "event", "set") && json_object_get(message, "gain")) {
        json_put_copy(estimator->block_start, message, "gain");
    }
}

static json_t *estimate_now(struct estimator *estimator)
{
    static const char *const lost[] = {"rate_hz",
                                       "mi_bits_per_s",
                                       "te_bits_per_s",
                                       "information_bits_per_s",
                                       "atp_synaptic_per_s",
                                       "atp_total_per_s",
                                       "bits_per_atp"};
    if (!estimator->latest)
        return NULL;
    json_t *estimate = json_pack("{sb}", "gap", estimator->gap);
    json_put_copy(estimate, estimator->latest, "tick");
    json_put_copy(estimate, estimator->block_start, "block");
    json_put_copy(estimate, estimator->block_start, "kind");
    json_put_copy(estimate, estimator->block_start, "gain");
    if (estimator->gap) {
        for (size_t i = 0; i < COUNT_OF(lost); i++)
            json_put_estimate(estimate, lost[i], NAN, "some of the block's spikes were lost");
    } else {
        live_measures_put(estimator->live, estimate);
        block_put_energy(estimate, estimator->run_start, estimator->latest, estimator->until_ns,
                         estimator->spikes);
    }
    json_decref(estimator->latest);
    estimator->latest = NULL;
    return estimate;
}

json_t *estimator_take(struct estimator *estimator, json_t *message, int64_t now_ns)
{
    json_t *last = json_text_is(message, "event", "block_end") ? estimate_now(estimator) : NULL;
    take(estimator, message);
    if (!estimator->latest || now_ns < estimator->due_ns)
        return last;
    estimator->due_ns = now_ns + ESTIMATE_EVERY_NS;
    return estimate_now(estimator);
}
