#include "lib/analysis/block.h"

#include <math.h>

#include "lib/analysis/energy.h"
#include "lib/base/clock.h"
#include "lib/base/rng.h"
#include "lib/config/protocol.h"
#include "lib/config/schemas.h"

/* Events also come from files and from the network, so nothing in them is taken on trust. */
#define LONGEST_BLOCK_NS (NS_PER_S * 48 * 3600)
enum { MOST_REPEATS = 10000 };

void block_add_times(struct spikes *spikes, const json_t *times_ns, int64_t from_ns, int64_t to_ns)
{
    for (size_t i = 0; i < json_array_size(times_ns); i++) {
        int64_t t_ns = json_integer_value(json_array_get(times_ns, i));
        if (t_ns >= from_ns && t_ns < to_ns)
            spikes_add(spikes, t_ns);
    }
    spikes_sort(spikes);
}

json_t *block_times_json(const int64_t *times_ns, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, json_integer(times_ns[i]));
    return array;
}

static int64_t bounded(const json_t *object, const char *key, int64_t min, int64_t max)
{
    int64_t value = json_get_integer(object, key);
    return value < min ? min : MIN_OF(value, max);
}

int64_t block_trial_ns(const json_t *run_start)
{
    return bounded(run_start, "trial_ns", NS_PER_MS, LONGEST_BLOCK_NS);
}

int64_t block_length_ns(const json_t *run_start)
{
    int64_t trial_ns = block_trial_ns(run_start);
    return trial_ns *
           bounded(run_start, "repeats", 1, MIN_OF(LONGEST_BLOCK_NS / trial_ns, MOST_REPEATS));
}

static int64_t duration_ns_of(const json_t *block_end)
{
    return bounded(block_end, "duration_ns", 0, LONGEST_BLOCK_NS);
}

bool block_read_spikes(const json_t *run_start, const json_t *block_end, struct spikes *input,
                       struct spikes *output)
{
    int64_t duration_ns = duration_ns_of(block_end), trial_ns = block_trial_ns(run_start);
    const json_t *times_ns = json_object_get(run_start, "input_ns");
    struct spikes trial = {0};
    block_add_times(&trial, times_ns, 0, trial_ns);
    for (int64_t start_ns = 0;
         trial.count && start_ns < duration_ns && input->count < MAX_BLOCK_SPIKES;
         start_ns += trial_ns)
        for (size_t i = 0; i < trial.count && start_ns + trial.t_ns[i] < duration_ns; i++)
            spikes_add(input, start_ns + trial.t_ns[i]);
    spikes_free(&trial);
    block_add_times(output, json_object_get(block_end, "output_ns"), 0, duration_ns);
    return json_is_array(times_ns);
}

static int choice(const json_t *object, const char *key, const char *const *names)
{
    for (int i = 0; names[i]; i++)
        if (json_text_is(object, key, names[i]))
            return i;
    return 0;
}

struct measure_settings block_settings(const json_t *run_start)
{
    const json_t *analysis = json_object_get(run_start, "analysis");
    int64_t k = bounded(analysis, "k", 1, 62);
    return (struct measure_settings){
        .measure = choice(analysis, "measure", measure_names),
        .shuffle = choice(analysis, "shuffle", shuffle_names),
        .bin_ns = bounded(analysis, "bin_ns", 100 * NS_PER_US, NS_PER_S),
        .word = bounded(analysis, "word", 1, 64),
        .k = k,
        .l = bounded(analysis, "l", 1, 63 - k),
        .delay = bounded(analysis, "delay", 0, 1000),
        .surrogates = bounded(analysis, "surrogates", 1, 1000),
        .relay_window_ns = json_object_get(analysis, "relay_window_ns")
                               ? bounded(analysis, "relay_window_ns", 0, NS_PER_S)
                               : 10 * NS_PER_MS,
        .longest_delay_ns = bounded(analysis, "longest_delay_ns", 0, NS_PER_S),
    };
}

void block_put_settings(json_t *analysis, const struct measure_settings *settings)
{
    if (settings->measure >= 0)
        json_put_text(analysis, "measure", measure_names[settings->measure]);
    if (settings->shuffle >= 0)
        json_put_text(analysis, "shuffle", shuffle_names[settings->shuffle]);
    const struct {
        const char *key;
        int64_t value;
    } integers[] = {
        {"bin_ns", settings->bin_ns},
        {"word", settings->word},
        {"k", settings->k},
        {"l", settings->l},
        {"delay", settings->delay},
        {"surrogates", settings->surrogates},
        {"relay_window_ns", settings->relay_window_ns},
        {"longest_delay_ns", settings->longest_delay_ns},
    };
    for (size_t i = 0; i < COUNT_OF(integers); i++)
        if (integers[i].value != FIELD_UNSET)
            json_put_integer(analysis, integers[i].key, integers[i].value);
}

bool block_override_settings(json_t *run_start, const struct measure_settings *given,
                             struct error *error)
{
    json_t *analysis = json_object_get(run_start, "analysis");
    block_put_settings(analysis, given);
    struct measure_settings pasts = {.k = json_get_integer(analysis, "k"),
                                     .l = json_get_integer(analysis, "l")};
    return measure_keys_agree(&pasts, error);
}

uint64_t block_seed(const json_t *run_start, int64_t block)
{
    return rng_derive((uint64_t)json_get_integer(run_start, "seed"), "analysis", (uint64_t)block);
}

static void put_efficiency(json_t *result, double synaptic_per_s, double total_per_s)
{
    double bits_per_s = json_get_number(result, "information_bits_per_s");
    const char *reason = isnan(bits_per_s)     ? "the information could not be estimated"
                         : synaptic_per_s <= 0 ? "no synaptic ATP was spent"
                                               : "the ATP cost is not known";
    double per_atp = synaptic_per_s > 0 ? 1 / synaptic_per_s : NAN;
    json_put_estimate(result, "bits_per_atp", bits_per_s * per_atp, reason);
    json_put_estimate(result, "bits_per_total_atp",
                      total_per_s > 0 ? bits_per_s / total_per_s : NAN, reason);

    const json_t *bits = json_object_get(result, "information_interval_bits_per_s");
    if (json_array_size(bits) == 2 && isfinite(per_atp))
        json_object_set_new(
            result, "bits_per_atp_interval",
            json_finite_array((double[]){json_number_value(json_array_get(bits, 0)) * per_atp,
                                         json_number_value(json_array_get(bits, 1)) * per_atp},
                              2));
    else
        json_put_estimate(result, "bits_per_atp_interval", NAN,
                          isfinite(per_atp) ? "the information has no interval" : reason);
}

void block_put_energy(json_t *result, const json_t *run_start, const json_t *charges,
                      int64_t duration_ns, size_t spikes)
{
    double per_s = duration_ns > 0 ? 1 / ns_to_s(duration_ns) : NAN;
    const char *no_time = duration_ns > 0 ? NULL : "the block ended before its first trial";
    json_put_number(result, "duration_s", ns_to_s(duration_ns));
    json_put_integer(result, "spikes", (int64_t)spikes);
    json_put_estimate(result, "rate_hz", (double)spikes * per_s, no_time);

    const json_t *conductances = json_object_get(run_start, "conductances");
    const json_t *na_pc = json_object_get(charges, "na_pc");
    json_t *each = json_object();
    double synaptic = 0 * per_s, all = synaptic;
    for (size_t i = 0; i < json_array_size(conductances); i++) {
        const json_t *conductance = json_array_get(conductances, i);
        double atp_per_s = energy_atp(json_number_value(json_array_get(na_pc, i))) * per_s;
        json_put_number(each, json_get_text(conductance, "name"), atp_per_s);
        synaptic += json_get_flag(conductance, "energy") ? atp_per_s : 0;
        all += atp_per_s;
    }
    const char *no_synapse = no_time;
    if (!no_time && json_text_is(result, "kind", "stimulation")) {
        synaptic = all = json_get_number(run_start, "stimulation_atp_per_s");
        no_synapse = isnan(all) ? "real stimulation needs 'stimulation_atp' in the protocol" : NULL;
    }
    const char *no_spike =
        no_time ? no_time : "the cost of a spike needs [cell] capacitance in the rig";
    double spiking = json_get_number(run_start, "spike_atp") * (double)spikes * per_s;
    double channels = energy_atp(json_get_number(charges, "channel_na_pc")) * per_s;
    json_put_estimate(result, "atp_synaptic_per_s", synaptic, no_synapse);
    json_object_set_new(result, "atp_conductances_per_s", each);
    json_put_estimate(result, "atp_spikes_per_s", spiking, no_spike);
    json_put_estimate(result, "atp_total_per_s", synaptic + spiking,
                      no_synapse ? no_synapse : no_spike);
    json_put_estimate(result, "atp_all_per_s", all + spiking, no_synapse ? no_synapse : no_spike);
    json_put_estimate(result, "atp_channels_per_s", channels,
                      no_time ? no_time : "only a model knows its own channels");
    put_efficiency(result, synaptic, synaptic + spiking);
}

static void warn_of_the_clamp(json_t *result, const json_t *block_end)
{
    double limit_s = ns_to_s(json_get_integer(block_end, "limit_ns"));
    json_put_number(result, "time_at_limit_s", limit_s);
    if (limit_s > 0)
        json_warn(result, "The current reached its limit, so the cell got less than the "
                          "conductance asked for; see time_at_limit_s.");
    const json_t *timing = json_object_get(block_end, "timing");
    if (json_get_number(timing, "missed") > json_get_number(timing, "ticks") / 100)
        json_warn(result, "The loop missed over 1%% of its ticks; gclamp check can tell why.");
}

json_t *block_summarise(const json_t *run_start, const json_t *block_end)
{
    static const char *const copied[] = {"block", "kind", "gain", "valid", "reason"};
    json_t *result = json_object();
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        json_put_copy(result, block_end, copied[i]);
    if (json_text_is(result, "kind", "stimulation"))
        json_put_estimate(result, "gain", NAN, "real stimulation has no gain");

    struct spikes input = {0}, output = {0};
    bool has_input = block_read_spikes(run_start, block_end, &input, &output);
    struct measure_settings settings = block_settings(run_start);
    struct block_spikes spikes = {has_input ? &input : NULL, &output, block_trial_ns(run_start),
                                  duration_ns_of(block_end)};
    if (spikes.duration_ns / settings.bin_ns <= MAX_BLOCK_BINS)
        measures_put(result, &spikes, &settings,
                     block_seed(run_start, json_get_integer(block_end, "block")));
    else
        json_put_estimate(result, "information_bits_per_s", NAN, "the block has too many bins");
    block_put_energy(result, run_start, block_end, spikes.duration_ns, output.count);
    warn_of_the_clamp(result, block_end);
    json_put_copy(result, block_end, "timing");
    spikes_free(&input);
    spikes_free(&output);
    return result;
}
