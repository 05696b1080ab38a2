#include "lib/info/transfer_live.h"

#include "lib/base/mem.h"
#include "lib/info/entropy.h"
#include "lib/info/tally.h"

enum { SHIFTS = 20, MOST_DRAWN = 10, WARM_UP = 640, CHUNK = 64 };
/* Over all streams: some 100 MB. Only very long pasts come near it. */
enum { MOST_CONTEXTS = 2000000 };

/* The target's entropy given its past and one version of the source. */
struct stream {
    size_t lag;
    uint64_t salt; /* not 0 if its bins are drawn at random */
    uint64_t word; /* the version's last l bins */
    struct tally contexts;
    uint32_t idle, idle_spikes; /* the commonest context, two empty pasts, stays out of the table */
    double table_surprise, surprise; /* N·H, bits */
    double by_segment[ESTIMATE_SEGMENTS];
};

/* Indices into the streams. The drawn ones follow, and then those of the delay curve. */
enum { TARGET_ALONE, AT_DELAY, FIRST_SHIFT, FIRST_DRAWN = FIRST_SHIFT + SHIFTS };

struct transfer_live {
    const struct bins *source, *target;
    struct transfer_setup setup;
    size_t warm_up, first, done, drawn;
    double samples[ESTIMATE_SEGMENTS];
    struct stream *streams;
    size_t stream_count, contexts;
};

struct transfer_live *transfer_live_new(const struct bins *source, const struct bins *target,
                                        const struct transfer_setup *setup)
{
    struct embedding embedding = setup->embedding;
    size_t reach = MAX_OF(embedding.k, embedding.l + MAX_OF(embedding.delay, setup->delays));
    size_t warm_up = MIN_OF(setup->trial, MAX_OF(WARM_UP, 4 * reach));
    if (warm_up < 4 * reach)
        return NULL;
    struct transfer_live *live = mem_alloc(1, sizeof *live);
    *live = (struct transfer_live){.source = source,
                                   .target = target,
                                   .setup = *setup,
                                   .warm_up = warm_up,
                                   .first = embedding_first_sample(embedding)};
    if (setup->shuffle == SHUFFLE_SOURCE_BINS)
        live->drawn = MIN_OF(setup->surrogates, MOST_DRAWN);
    live->stream_count = FIRST_DRAWN + live->drawn + setup->delays;
    live->streams = mem_alloc(live->stream_count, sizeof *live->streams);
    live->streams[AT_DELAY].lag = embedding.delay;
    for (size_t i = 0; i < SHIFTS; i++)
        live->streams[FIRST_SHIFT + i].lag = warm_up / 4 + i * warm_up / 2 / SHIFTS;
    for (size_t i = 0; i < live->drawn; i++)
        live->streams[FIRST_DRAWN + i].salt = rng_derive(setup->seed, "live surrogate", i) | 1;
    for (size_t delay = 0; delay < setup->delays; delay++)
        live->streams[FIRST_DRAWN + live->drawn + delay].lag = delay;
    return live;
}

/* A drawn bin depends only on its place in the trial, so that it repeats as the source does. */
static uint64_t source_bins(const struct transfer_live *live, const struct stream *stream,
                            size_t count)
{
    size_t start = live->done, place = start % live->setup.trial;
    if (!stream->salt && start >= stream->lag)
        return bins_word(live->source, start - stream->lag, count);
    uint64_t bins = 0;
    for (size_t i = 0; i < count; i++) {
        size_t index = start + i - stream->lag;
        if (stream->salt)
            index = (rng_derive(stream->salt, "", place + i) >> 32) *
                        MAX_OF(live->warm_up, place + i) >>
                    32;
        else if (start + i < stream->lag)
            index += live->warm_up;
        bins |= (uint64_t)bins_get(live->source, index) << i;
    }
    return bins;
}

static inline void count_sample(struct stream *stream, uint64_t key, bool spike)
{
    if (!key) {
        stream->idle++;
        stream->idle_spikes += spike;
        return;
    }
    struct tally_cell *cell = tally_add(&stream->contexts, key);
    cell->extra += spike;
    if (cell->extra)
        stream->table_surprise +=
            entropy_growth(cell->count, spike ? cell->extra : cell->count - cell->extra);
}

CPU_CLONES static void advance_stream(const struct transfer_live *live, struct stream *stream,
                                      const uint64_t *pasts, size_t count, size_t segment)
{
    size_t l = live->setup.embedding.l;
    uint64_t bins = stream == live->streams + TARGET_ALONE ? 0 : source_bins(live, stream, count);
    uint64_t spikes = bins_word(live->target, live->done, count), mask = bins_mask(l);
    for (size_t i = 0; i < count; i++) {
        stream->word = (stream->word << 1 | (bins >> i & 1)) & mask;
        if (live->done + i >= live->first)
            count_sample(stream, pasts[i] << l | stream->word, spikes >> i & 1);
    }
    double surprise = stream->table_surprise + entropy_split(stream->idle, stream->idle_spikes);
    stream->by_segment[segment] += surprise - stream->surprise;
    stream->surprise = surprise;
}

bool transfer_live_is_full(const struct transfer_live *live)
{
    return live->contexts > MOST_CONTEXTS;
}

/* Chunks of the trial go to the segments in turn, so that all of them fill early. */
void transfer_live_advance(struct transfer_live *live, size_t completed)
{
    size_t k = live->setup.embedding.k, trial = live->setup.trial;
    while (completed >= live->warm_up && live->done < completed && !transfer_live_is_full(live)) {
        size_t place = live->done % trial, segment = place / CHUNK % ESTIMATE_SEGMENTS;
        size_t count = MIN_OF(MIN_OF(CHUNK - place % CHUNK, trial - place), completed - live->done);
        uint64_t pasts[CHUNK] = {0};
        for (size_t i = 0; i < count; i++)
            if (live->done + i >= live->first) {
                pasts[i] = bins_word(live->target, live->done + i - k, k);
                live->samples[segment]++;
            }
        live->contexts = 0;
        for (size_t s = 0; s < live->stream_count; s++) {
            advance_stream(live, &live->streams[s], pasts, count, segment);
            live->contexts += live->streams[s].contexts.used;
        }
        live->done += count;
    }
}

static double raw_of(const struct transfer_live *live, size_t stream)
{
    return fmax(0, live->streams[TARGET_ALONE].surprise - live->streams[stream].surprise) /
           (double)(live->done - live->first);
}

/* What each segment added to the raw value, less what it added to the shifts' mean. */
static void sums_of(const struct transfer_live *live, size_t stream, struct segment_sums *sums)
{
    for (size_t s = 0; s < ESTIMATE_SEGMENTS; s++) {
        sums->samples[s] = live->samples[s];
        sums->bits[s] = -live->streams[stream].by_segment[s];
        for (size_t i = 0; i < SHIFTS; i++)
            sums->bits[s] += live->streams[FIRST_SHIFT + i].by_segment[s] / SHIFTS;
    }
}

static struct delay_summary read_curve(const struct transfer_live *live,
                                       const struct evidence *evidence)
{
    size_t delays = live->setup.delays;
    if (!delays)
        return (struct delay_summary){TRANSFER_UNKNOWN, TRANSFER_UNKNOWN, 0};
    double *raws = mem_alloc(delays, sizeof *raws);
    struct segment_sums *sums = mem_alloc(delays, sizeof *sums);
    for (size_t delay = 0; delay < delays; delay++) {
        raws[delay] = raw_of(live, FIRST_DRAWN + live->drawn + delay);
        sums_of(live, FIRST_DRAWN + live->drawn + delay, &sums[delay]);
    }
    struct delay_summary summary = evidence_weigh_delays(evidence, raws, sums, delays);
    free(raws);
    free(sums);
    return summary;
}

bool transfer_live_read(const struct transfer_live *live, struct transfer *at_delay,
                        struct delay_summary *summary)
{
    if (!live->done || transfer_live_is_full(live))
        return false;
    double values[SHIFTS + MOST_DRAWN];
    for (size_t i = 0; i < SHIFTS + live->drawn; i++)
        values[i] = raw_of(live, FIRST_SHIFT + i);
    size_t samples = live->done - live->first, shifts = live->setup.surrogates ? SHIFTS : 0;
    struct evidence evidence = {
        .surrogates = live->drawn ? values + SHIFTS : values,
        .surrogate_count = live->drawn ? live->drawn : shifts,
        .shifts = values,
        .shift_count = shifts,
        .target_entropy = live->streams[TARGET_ALONE].surprise / (double)samples,
        .samples = samples,
    };
    struct segment_sums sums;
    sums_of(live, AT_DELAY, &sums);
    *at_delay = evidence_weigh(&evidence, raw_of(live, AT_DELAY), &sums);
    *summary = read_curve(live, &evidence);
    return true;
}

void transfer_live_free(struct transfer_live *live)
{
    if (!live)
        return;
    for (size_t s = 0; s < live->stream_count; s++)
        tally_free(&live->streams[s].contexts);
    free(live->streams);
    free(live);
}
