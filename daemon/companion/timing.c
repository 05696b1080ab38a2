#include "daemon/companion/timing.h"

#include <math.h>

enum { FINE = 1 << TIMING_FINE_BITS };

static size_t bucket_of(uint32_t value_ns)
{
    int shift = value_ns < FINE ? 0 : 31 - __builtin_clz(value_ns) - TIMING_FINE_BITS;
    return (size_t)shift * FINE + (value_ns >> shift);
}

static double bucket_start_ns(size_t bucket)
{
    return bucket < FINE ? (double)bucket : ldexp(FINE + bucket % FINE, (int)(bucket / FINE) - 1);
}

static void histogram_add(struct histogram *histogram, uint32_t value_ns)
{
    histogram->counts[bucket_of(value_ns)]++;
    histogram->max_ns = MAX_OF(histogram->max_ns, value_ns);
}

void timing_add(struct timing *timing, uint32_t lateness_ns, uint32_t read_to_write_ns)
{
    timing->ran++;
    histogram_add(&timing->lateness, lateness_ns);
    histogram_add(&timing->read_to_write, read_to_write_ns);
}

static double percentile_us(const struct histogram *histogram, int64_t total, double share)
{
    size_t bucket = 0;
    for (int64_t seen = 0; (double)(seen += histogram->counts[bucket]) < share * (double)total;)
        bucket++;
    double middle_ns = floor((bucket_start_ns(bucket) + bucket_start_ns(bucket + 1)) / 2);
    return fmin(middle_ns, histogram->max_ns) / 1e3;
}

static json_t *spread_json(const struct histogram *histogram, int64_t total, const char *reason)
{
    static const struct {
        const char *key;
        double share;
    } points[] = {{"p50", 0.5}, {"p99", 0.99}, {"p999", 0.999}};
    json_t *spread = json_object();
    for (size_t i = 0; i < COUNT_OF(points); i++)
        json_put_estimate(spread, points[i].key,
                          total ? percentile_us(histogram, total, points[i].share) : NAN, reason);
    json_put_estimate(spread, "max", total ? histogram->max_ns / 1e3 : NAN, reason);
    return spread;
}

json_t *timing_json(const struct timing *timing, int64_t ticks, bool fast)
{
    const char *reason = fast ? "--fast has no real clock" : "no tick ran";
    return json_pack("{sI sI so so}", "ticks", (json_int_t)ticks, "missed",
                     (json_int_t)(fast ? 0 : ticks - timing->ran), "lateness_us",
                     spread_json(&timing->lateness, timing->ran, reason), "read_to_write_us",
                     spread_json(&timing->read_to_write, timing->ran, reason));
}

json_t *timing_histogram_json(const struct timing *timing)
{
    json_t *edges = json_array(), *counts = json_array();
    size_t used = timing->ran ? bucket_of(timing->lateness.max_ns) + 1 : 0;
    for (size_t first = 0; first < used; first += FINE) {
        int64_t count = 0;
        for (size_t bucket = first; bucket < first + FINE; bucket++)
            count += timing->lateness.counts[bucket];
        json_array_append_new(edges, json_real(bucket_start_ns(first + FINE) / 1e3));
        json_array_append_new(counts, json_integer(count));
    }
    return json_pack("{so so}", "edges_us", edges, "counts", counts);
}
