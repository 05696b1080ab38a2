/* The loop's own work: the real loop on a virtual clock, with a device that costs nothing. */
#include "tests/bench/bench.h"

#include "daemon/loop/loop.h"
#include "lib/base/thread.h"
#include "tests/unit/protocols.h"

#define SYNAPSES                                                                              \
    "[protocol]\nrepeats = 5\n[train t]\ngenerator = retina\nduration = 25 s\n"               \
    "[conductance ampa]\nkind = synapse\ntrain = t\nweight = 86.63 nS\ntau_decay = 3.03 ms\n" \
    "tau_rise = 2.98 ms\nreversal = 0 mV\n"                                                   \
    "[conductance nmda]\nkind = synapse\ntrain = t\nweight = 0.31 nS\ntau_decay = 45.04 ms\n" \
    "tau_rise = 3.79 ms\nreversal = 0 mV\nblock = relay-nmda\n"
#define SIX_MORE                                                                              \
    "[conductance p]\nkind = poisson\nrate = 2 kHz\npeak = 1 nS\ntau_decay = 1.7 ms\n"        \
    "tau_rise = 0.3 ms\nreversal = 0 mV\n"                                                    \
    "[conductance n]\nkind = noise\nmean = 12 nS\nsd = 3 nS\ntau = 3 ms\nreversal = 0 mV\n"   \
    "[conductance w]\nkind = waveform\nfile = w\nreversal = 0 mV\n"                           \
    "[conductance l]\nkind = leak\nconductance = 5 nS\nreversal = -70 mV\n"                   \
    "[conductance na]\nkind = channel\nconductance = 50 nS\nreversal = 50 mV\ngates = m, h\n" \
    "[conductance k]\nkind = channel\nconductance = 20 nS\nreversal = -90 mV\ngates = n\n"    \
    "[gate m]\npower = 3\nsteady = 1 / (1 + exp(-(V + 40) / 5))\ntau = 0.1\n"                 \
    "[gate h]\nsteady = 1 / (1 + exp((V + 50) / 5))\ntau = 1\n"                               \
    "[gate n]\npower = 4\nsteady = 1 / (1 + exp(-(V + 40) / 9))\ntau = 2\n"

/* A sawtooth from -80 to 0 mV at 20 Hz, so that the detector and the tables have work. */
static enum device_status sawtooth_read(struct device *device, uint32_t ticks, double *v_mv)
{
    (void)device;
    static unsigned phase;
    phase += ticks;
    *v_mv = -80 + (phase & 1023) * (80.0 / 1024);
    return DEVICE_OK;
}

static enum device_status ignore_write(struct device *device, double i_pa)
{
    (void)device, (void)i_pa;
    return DEVICE_OK;
}

static enum device_status ignore_lines(struct device *device, unsigned lines, bool *trigger)
{
    (void)device, (void)lines, (void)trigger;
    return DEVICE_OK;
}

/* Reads every record from another thread, as the companion does. */
static void *empty_ring(void *argument)
{
    struct loop *loop = argument;
    for (bool stopped = false; !stopped; clock_sleep_ns(200 * NS_PER_US)) {
        ring_refresh(&loop->records);
        for (const struct record *record; (record = ring_peek(&loop->records));) {
            if (record->kind == MARK_SEGMENT_ENDED)
                loop_halt(loop, FAULT_DISARMED);
            stopped = record->kind == MARK_STOPPED;
            ring_pass(&loop->records, record->size);
        }
        ring_release(&loop->records);
    }
    return NULL;
}

static double tick_ns(const struct rig *rig, const struct job *job)
{
    static const struct device_ops ops = {sawtooth_read, ignore_write, ignore_lines, NULL, NULL};
    struct device device = {.ops = &ops, .min_pa = -1e6, .max_pa = 1e6};
    struct electrode electrode = {0};
    struct loop loop;
    loop_init(&loop,
              &(struct loop_parts){rig, &device, NULL, &electrode, true, 300, -20, PACING_SLEEP});
    struct segment segment = {
        .ticks = job->block_ticks, .mix = job->mix, .cue.gain = 1, .is_block = true};
    loop_order(&loop, &(struct loop_order){.kind = ORDER_BEGIN_RUN,
                                           .recorded_count = mix_recorded_count(job->mix)});
    loop_order(&loop, &(struct loop_order){.kind = ORDER_PLAY, .segment = &segment});
    pthread_t reader;
    thread_start(&reader, empty_ring, &loop);
    int64_t start_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID);
    loop_run(&loop);
    int64_t spent_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns;
    pthread_join(reader, NULL);
    if (loop.own.tick != segment.ticks)
        abort(); /* it tripped, so the figure would mean nothing */
    loop_free(&loop);
    return (double)spent_ns / (double)segment.ticks;
}

static bool measure(const struct rig *rig, const char *what, const char *text, double target_ns)
{
    json_t *values = json_array();
    for (int i = 0; i < 500000; i++)
        json_array_append_new(values, json_real(i % 100 / 20.0));
    struct error error;
    struct job *job = job_from(
        text,
        json_pack("[{ss so si}]", "section", "conductance w", "values", values, "rate_hz", 20000),
        rig, &error);
    if (!job)
        return puts(error.message), false;
    double times_ns[BENCH_RUNS];
    for (int run = 0; run < BENCH_RUNS; run++)
        times_ns[run] = tick_ns(rig, job);
    bench_report(what, gsl_stats_median(times_ns, 1, BENCH_RUNS), "ns a tick", "<=", target_ns,
                 "a tick at 20 kHz lasts 50,000 ns");
    job_free(job);
    return true;
}

int main(void)
{
    struct rig rig;
    struct error error;
    bool ok = rig_parse(&rig, "rig", "[rig]\ndevice = model:passive\n[limits]\ncurrent = 1 uA\n",
                        NULL, &error) &&
              measure(&rig, "two synapses, safety, detector, energy and ring", SYNAPSES, 100) &&
              measure(&rig, "the same with eight mixed conductances", SYNAPSES SIX_MORE, 400);
    rig_free(&rig);
    return !ok;
}
