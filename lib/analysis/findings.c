#include "lib/analysis/findings.h"

#include <stdio.h>

static const char too_short_for_interval[] = "the trial is too short for an interval";

struct transfer_setup findings_transfer_setup(const struct measure_settings *settings, bool curve,
                                              size_t trial, uint64_t seed)
{
    size_t delays = (size_t)(settings->longest_delay_ns / settings->bin_ns) + 1;
    return (struct transfer_setup){
        .embedding = {(size_t)settings->k, (size_t)settings->l, (size_t)settings->delay},
        .shuffle = (enum shuffle)settings->shuffle,
        .surrogates = (size_t)settings->surrogates,
        .delays = curve ? MIN_OF(delays, TRANSFER_MAX_DELAYS) : 0,
        .trial = trial,
        .seed = seed,
    };
}

struct findings findings_start(const struct measure_settings *settings, size_t trial, size_t bins,
                               bool has_input)
{
    struct findings findings = {
        .mi = {.plain = NAN, .correction.information = ESTIMATE_UNKNOWN},
        .te = TRANSFER_UNKNOWN,
        .delays = {TRANSFER_UNKNOWN, TRANSFER_UNKNOWN, 0},
        .has_input = has_input,
    };
    if (trial < (size_t)settings->word)
        findings.no_mi = "a trial is shorter than a word";
    else if (bins < 2 * trial)
        findings.no_mi = "the direct method needs two whole repeats";
    else if (bins > WORDS_MAX || bins / trial > WORDS_MAX_REPEATS)
        findings.no_mi = "the block has too many bins; use wider ones";
    if (!has_input)
        findings.no_te = "the protocol has no input train";
    else if (bins > BINS_MAX)
        findings.no_te = "the block has too many bins; use wider ones";
    else if (!trial)
        findings.no_te = "a trial is shorter than a bin";
    return findings;
}

/* Holds a member's name for as long as the expression that uses it. */
struct name {
    char text[64];
};

static struct name named(const char *prefix, const char *rest)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "%s%s", prefix, rest);
    return name;
}

void findings_put_interval(json_t *object, const char *key, struct estimate estimate,
                           const char *reason)
{
    if (isfinite(estimate.low) && isfinite(estimate.high))
        json_object_set_new(object, key, json_pack("[ff]", estimate.low, estimate.high));
    else
        json_put_estimate(object, key, NAN,
                          isfinite(estimate.value) ? too_short_for_interval : reason);
}

static void put_rate(json_t *object, const char *prefix, struct estimate estimate, bool reliable,
                     int64_t bin_ns, const char *reason)
{
    estimate = estimate_scaled(estimate, 1 / ns_to_s(bin_ns));
    json_put_estimate(object, named(prefix, "bits_per_s").text, estimate.value, reason);
    findings_put_interval(object, named(prefix, "interval_bits_per_s").text, estimate, reason);
    json_object_set_new(object, named(prefix, "reliable").text, json_boolean(reliable));
}

void findings_put_mi(json_t *object, const char *prefix, const struct direct_reading *mi,
                     double bins_per_s, const char *reason)
{
    struct estimate corrected = estimate_scaled(mi->correction.information, bins_per_s);
    json_put_estimate(object, named(prefix, "bits_per_s").text, mi->plain * bins_per_s, reason);
    json_put_estimate(object, named(prefix, "corrected_bits_per_s").text, corrected.value, reason);
    findings_put_interval(object, named(prefix, "interval_bits_per_s").text, corrected, reason);
    json_object_set_new(object, named(prefix, "reliable").text,
                        json_boolean(mi->correction.reliable));
}

void findings_put_te(json_t *object, const char *prefix, const struct transfer *te, int64_t bin_ns,
                     const char *reason)
{
    put_rate(object, prefix, te->net, te->reliable, bin_ns, reason);
    json_put_estimate(object, named(prefix, "p_value").text, te->p_value,
                      isfinite(te->net.value) ? "the train is too short to shift" : reason);
}

void findings_put_delays(json_t *object, const char *prefix, const struct delay_summary *delays,
                         int64_t bin_ns, const char *reason)
{
    double delay_ms = ns_to_ms((int64_t)delays->peak_delay * bin_ns);
    findings_put_te(object, named(prefix, "peak_").text, &delays->peak, bin_ns, reason);
    json_put_estimate(object, named(prefix, "peak_delay_ms").text,
                      delays->peak.raw > 0 ? delay_ms : NAN,
                      delays->peak.raw == 0 ? "the curve is zero at every delay" : reason);
    findings_put_te(object, named(prefix, "sum_").text, &delays->sum, bin_ns, reason);
}

/* Up to the next of 1, 2, 5, 10, 20..., so that blocks share their warnings. */
static double rounded_up(double value)
{
    double decade = pow(10, floor(log10(value)));
    return decade * (value <= decade ? 1 : value <= 2 * decade ? 2 : value <= 5 * decade ? 5 : 10);
}

static void warn_too_few_repeats(json_t *object, const struct direct_reading *mi, const char *other)
{
    const double most_repeats = 500;
    /* Twice the shortfall, since the corrected value falls too as repeats are added. */
    double times = 2 * estimate_shortfall(mi->correction.information);
    double needed = rounded_up((double)mi->repeats * fmax(2, times));
    char cure[64] = "a stronger input";
    if (needed <= most_repeats)
        snprintf(cure, sizeof cure, "about %.0f repeats", needed);
    json_warn(object, "MI from %zu repeats is unreliable, and plain MI too high: %s%suse %s.",
              mi->repeats, other ? other : "", other ? ", or " : "", cure);
}

void findings_warn_mi(json_t *object, const struct direct_reading *mi, const char *other)
{
    const struct correction *correction = &mi->correction;
    if (isnan(mi->plain))
        return;
    if (isnan(correction->information.high))
        json_warn(object, "The trial is too short to judge MI: use a longer train.");
    else if (correction->words_too_long)
        json_warn(object, "Too many words occur only once for MI to be reliable: use shorter words "
                          "or a longer train.");
    else if (correction->unalike)
        json_warn(
            object,
            "The repeats seem to differ from each other, so MI is unreliable: check that they "
            "had the same stimulus and gain, and the length of a trial.");
    else if (!correction->reliable && correction->overstated)
        warn_too_few_repeats(object, mi, other);
    else if (!correction->reliable)
        json_warn(object, "A trial holds too few events for a reliable MI: use a longer "
                          "train.");
    else if (correction->overstated)
        json_warn(object,
                  "With %zu repeats plain MI is more than 10%% too high: quote the "
                  "corrected MI.",
                  mi->repeats);
}

/* Whether the interval lies mostly above the value, which only the surrogates' excess causes. */
static bool is_understated(struct estimate net)
{
    return (net.low + net.high) / 2 - net.value > fmax(0.1 * net.value, (net.high - net.low) / 4);
}

void findings_warn_te(json_t *object, const struct transfer *te, const char *name)
{
    const double most_times = 100;
    if (isnan(te->net.value))
        return;
    if (isnan(te->p_value) || isnan(te->net.high))
        json_warn(object, "The train is too short to test %s: use a longer one.", name);
    else if (te->p_value > EVIDENCE_ALPHA)
        json_warn(object, "%s is no stronger than its surrogates, so it may be chance.", name);
    else if (is_understated(te->net))
        json_warn(object,
                  "%s may be too low, as its surrogates are large: use smaller k and l, a "
                  "longer train, or MI.",
                  name);
    else if (!te->reliable)
        json_warn(object,
                  "%s beats its surrogates but is imprecise: use a train at least %.0f times as "
                  "long.",
                  name, rounded_up(fmin(fmax(2, estimate_shortfall(te->net)), most_times)));
}

/* The plain value is the one quoted, so its interval holds both it and the corrected one's. */
static struct estimate plain_mi(const struct direct_reading *mi)
{
    struct estimate corrected = mi->correction.information;
    double margin = mi->correction.sampling_margin;
    if (isnan(corrected.high))
        return (struct estimate){mi->plain, NAN, NAN};
    return (struct estimate){mi->plain, fmin(corrected.low, mi->plain),
                             fmax(corrected.high, mi->plain + margin)};
}

static void put_chosen(json_t *object, const struct findings *findings,
                       const struct measure_settings *settings)
{
    static const char *const names[] = {"MI", "TE", "Peak TE", "Summed TE"};
    const struct transfer *te = settings->measure == MEASURE_TE_PEAK  ? &findings->delays.peak
                                : settings->measure == MEASURE_TE_SUM ? &findings->delays.sum
                                                                      : &findings->te;
    if (settings->measure == MEASURE_MI)
        put_rate(object, "information_", plain_mi(&findings->mi), findings->mi.correction.reliable,
                 settings->bin_ns, findings->no_mi);
    else
        put_rate(object, "information_", te->net, te->reliable, settings->bin_ns, findings->no_te);
    if (!findings->silent)
        findings_warn_te(object, te, names[MAX_OF(settings->measure, MEASURE_TE)]);
}

void findings_put(json_t *object, const struct findings *findings,
                  const struct measure_settings *settings)
{
    findings_put_mi(object, "mi_", &findings->mi, 1 / ns_to_s(settings->bin_ns), findings->no_mi);
    findings_put_te(object, "te_", &findings->te, settings->bin_ns, findings->no_te);
    if (settings->measure >= MEASURE_TE_PEAK)
        findings_put_delays(object, "te_", &findings->delays, settings->bin_ns, findings->no_te);
    if (findings->silent)
        json_warn(object, "The cell fired no spikes, so it carried no information.");
    else
        findings_warn_mi(object, &findings->mi,
                         findings->te.reliable && !is_understated(findings->te.net) ? "quote TE"
                                                                                    : NULL);
    put_chosen(object, findings, settings);
}

static json_t *interval_classes(const struct relay *relay)
{
    json_t *classes = json_array();
    for (size_t i = 0; i < RELAY_CLASSES; i++) {
        json_t *entry = json_object();
        json_put_number(entry, "from_ms", relay_edges_ms[i]);
        json_put_number(entry, "to_ms", i + 1 < RELAY_CLASSES ? relay_edges_ms[i + 1] : NAN);
        json_put_integer(entry, "inputs", (int64_t)relay->class_inputs[i]);
        json_put_estimate(entry, "probability",
                          (double)relay->class_relayed[i] / (double)relay->class_inputs[i],
                          "no input spike followed such an interval");
        json_array_append_new(classes, entry);
    }
    return classes;
}

json_t *findings_relay(const struct relay *relay, int64_t window_ns)
{
    json_t *object = json_object();
    json_put_number(object, "window_ms", ns_to_ms(window_ns));
    json_put_integer(object, "input_spikes", (int64_t)relay->inputs);
    json_put_integer(object, "output_spikes", (int64_t)relay->outputs);
    json_put_estimate(object, "relayed_share", (double)relay->relayed / (double)relay->inputs,
                      "there is no input spike");
    json_put_estimate(object, "spontaneous_share",
                      (double)relay->spontaneous / (double)relay->outputs,
                      "there is no output spike");
    json_object_set_new(object, "by_interval", interval_classes(relay));
    return object;
}
