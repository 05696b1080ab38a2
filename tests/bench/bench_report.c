/* Every file of a report on ten blocks of five 25 s repeats, with a 2 s trace at 20 kHz. */
#include <math.h>
#include <unistd.h>

#include "lib/analysis/summary.h"
#include "lib/base/mem.h"
#include "lib/base/rng.h"
#include "lib/report/report.h"
#include "tests/bench/bench.h"

enum { BLOCKS = 10, REPEATS = 5, TRIAL_S = 25, SAMPLES = 40000 };

struct job {
    const char *folder;
    json_t *summary, *events;
    struct report_excerpt excerpt;
};

static json_t *poisson(gsl_rng *rng, double rate_hz, int duration_s)
{
    json_t *times_ns = json_array();
    for (double t_s = 0; (t_s += gsl_ran_exponential(rng, 1 / rate_hz)) < duration_s;)
        json_array_append_new(times_ns, json_integer((json_int_t)(t_s * 1e9)));
    return times_ns;
}

static json_t *make_events(gsl_rng *rng)
{
    json_t *events =
        json_pack("[{s:s, s:I, s:i, s:o, s:[{s:b}], s:{s:I, s:i}}]", "event", "run_start",
                  "trial_ns", (json_int_t)(TRIAL_S * NS_PER_S), "repeats", REPEATS, "input_ns",
                  poisson(rng, 19, TRIAL_S), "conductances", "energy", true, "analysis", "bin_ns",
                  (json_int_t)(3 * NS_PER_MS), "word", 10);
    for (int block = 0; block < BLOCKS; block++) {
        double gain = 0.3 * pow(1.5, block);
        json_array_append_new(
            events, json_pack("{s:s, s:i, s:f, s:b, s:I, s:o, s:[f]}", "event", "block_end",
                              "block", block, "gain", gain, "valid", true, "duration_ns",
                              (json_int_t)(NS_PER_S * REPEATS * TRIAL_S), "output_ns",
                              poisson(rng, 4 * gain, REPEATS * TRIAL_S), "na_pc", 4000 * gain));
    }
    return events;
}

static void write_report(void *argument)
{
    const struct job *job = argument;
    struct error error;
    if (!report_write(job->folder, job->summary, job->events, &job->excerpt, &error)) {
        fprintf(stderr, "%s\n", error.message);
        exit(1);
    }
}

int main(void)
{
    char folder[] = "/tmp/gclamp-bench-XXXXXX";
    if (!mkdtemp(folder))
        return 1;
    gsl_rng *rng = rng_new(1);
    static double trace[SAMPLES];
    for (int i = 1; i < SAMPLES; i++)
        trace[i] = 0.99 * trace[i - 1] + gsl_ran_gaussian(rng, 1);
    struct job job = {
        .folder = folder,
        .events = make_events(rng),
        .excerpt = {
            .period_s = 5e-5, .count = SAMPLES, .v_mv = trace, .i_pa = trace, .g_ns = trace}};
    job.summary = summary_build(job.events);
    bench_report("report of ten blocks, every file", 1e3 * bench_cpu_s(write_report, &job), "ms",
                 "<=", 500, NULL);
    for (const char *const *name = report_files; *name; name++) {
        char *path = mem_printf("%s/%s", folder, *name);
        unlink(path);
        free(path);
    }
    json_decref(job.summary);
    json_decref(job.events);
    gsl_rng_free(rng);
    return rmdir(folder) != 0;
}
