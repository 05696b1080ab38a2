#include "daemon/check/check.h"

#include "daemon/arming.h"
#include "daemon/check/cell.h"
#include "daemon/check/system.h"
#include "daemon/check/wiring.h"
#include "daemon/station.h"

/* A read and a write that take more of a tick than this leave the loop little to spare. */
#define EASY_IO_SHARE 0.5
#define NOTICEABLE_MISSED_SHARE 1e-3
#define POSTPONED "not measured until the problems above are cured"
#define TIMING_CURE                                                                          \
    "cure what is listed above; give the loop a core of its own (isolcpus= on the kernel's " \
    "command line); turn off hyper-threading and power saving in the firmware; or lower the rate"

static bool check_cost(json_t *report, struct device *device, const struct rig *rig)
{
    struct arming_reading reading;
    struct error error;
    if (!arming_read(device, rig, 0, &reading, &error)) {
        finding_from_error(report, "input", &error,
                           "switch the amplifier on, and see that input_channel and "
                           "input_reference are as it is wired");
        return false;
    }
    json_put_number(report, "v_mv", reading.v_mv);
    json_put_number(report, "io_us", reading.io_us);
    finding_add(report, "potential", FINDING_OK, "it reads %.1f mV", reading.v_mv);
    double period_us = 1e6 / rig->rate_hz, share = reading.io_us / period_us;
    bool holds = arming_judge(&reading, rig, device, &error), is_easy = share <= EASY_IO_SHARE;
    finding_add(report, "I/O",
                !holds    ? FINDING_PROBLEM
                : is_easy ? FINDING_OK
                          : FINDING_WARNING,
                "a read and a write take %.1f µs, %.0f%% of the %.4g µs tick", reading.io_us,
                100 * share, period_us);
    if (!holds || !is_easy)
        finding_cure(report, "set rate to %.0f Hz or less",
                     floor(EASY_IO_SHARE * 1e6 / reading.io_us));
    return holds;
}

static bool check_device(json_t *report, const struct rig *rig, const struct rig *quiet)
{
    struct error error;
    struct device *device = device_open(quiet, &error);
    if (!device) {
        finding_from_error(report, "device", &error, "correct the rig file");
        return false;
    }
    const struct board *board = board_of(device);
    if (board)
        wiring_check(report, board, rig);
    else
        finding_add(report, "device", FINDING_OK, "%s needs no board", rig->device);
    bool usable = !board || check_cost(report, device, quiet);
    device->ops->close(device);
    return usable;
}

static bool check_electrode(json_t *report, const struct rig *rig)
{
    struct electrode electrode;
    struct error error;
    if (!electrode_open(&electrode, rig, &error)) {
        finding_from_error(report, "electrode", &error, "run 'gclamp calibrate' with this rig");
        return false;
    }
    electrode_reset(&electrode, 1000);
    if (electrode.taps)
        finding_add(report, "electrode", FINDING_OK, "the %s takes out %.1f MΩ",
                    rig->electrode.kernel ? "kernel" : "bridge", electrode_drop_mv(&electrode));
    electrode_close(&electrode);
    return true;
}

static void judge_timing(json_t *report, const json_t *timing, const struct rig *rig)
{
    const json_t *lateness = json_object_get(timing, "lateness_us");
    double ticks = json_get_number(timing, "ticks"), missed = json_get_number(timing, "missed");
    double p99_us = json_get_number(lateness, "p99"), max_us = json_get_number(lateness, "max");
    bool would_trip =
        missed > rig->limits.missed_share * ticks || max_us * 1e3 >= (double)rig->limits.stall_ns;
    bool is_poor = missed > NOTICEABLE_MISSED_SHARE * ticks || p99_us > 0.5e6 / rig->rate_hz;
    finding_add(report, "timing",
                would_trip ? FINDING_PROBLEM
                : is_poor  ? FINDING_WARNING
                           : FINDING_OK,
                "%.0f of %.0f ticks missed; 99%% within %.1f µs, the worst %.1f µs late%s", missed,
                ticks, p99_us, max_us, would_trip ? ", which would end a run" : "");
    if (would_trip || is_poor)
        finding_cure(report, TIMING_CURE);
}

static bool check_timing(json_t *report, const struct rig *rig, const struct rig *quiet,
                         struct realtime *realtime, double duration_ms)
{
    static const struct take nothing_recorded;
    struct error error;
    struct station *station = station_open(quiet, realtime, NULL, &error);
    bool ok = station && station_arm(station, &error);
    if (ok) {
        station_begin_run(station, &nothing_recorded, 0);
        ok = station_probe(station, NULL, NULL, (size_t)(duration_ms * rig->rate_hz / 1000),
                           &error) ||
             station_view(station).fault.cause == FAULT_ENDED;
        json_object_set_new(report, "timing", station_timing(station, true));
    }
    station_close(station);
    if (ok)
        judge_timing(report, json_object_get(report, "timing"), rig);
    else
        finding_from_error(report, "timing", &error, TIMING_CURE);
    return ok;
}

/* The rig with no current at all. Then no potential and no stall can do harm, so none trips. */
static struct rig quiet_rig(const struct rig *rig)
{
    struct rig quiet = *rig;
    quiet.holding_pa = 0;
    quiet.electrode = (struct rig_electrode){0};
    quiet.limits.v_min_mv = quiet.limits.arm_min_mv = -INFINITY;
    quiet.limits.v_max_mv = quiet.limits.arm_max_mv = INFINITY;
    quiet.limits.missed_share = INFINITY;
    quiet.limits.stall_ns = INT64_MAX;
    return quiet;
}

json_t *check_run(const struct rig *rig, struct realtime *realtime,
                  const struct check_settings *settings)
{
    json_t *report = finding_report_new();
    json_put_text(report, "device", rig->device);
    json_put_number(report, "rate_hz", rig->rate_hz);
    struct error lacking;
    bool is_granted = realtime_claim(realtime, &lacking);
    system_check(report, &(struct system_needs){.root = "",
                                                .cpu = MAX_OF(realtime->cpu, 0),
                                                .priority = realtime->priority,
                                                .shortcoming = is_granted ? NULL : lacking.message,
                                                .is_hardware = rig_is_board(rig)});
    struct rig quiet = quiet_rig(rig);
    bool can_run = check_device(report, rig, &quiet) && (is_granted || !rig_is_board(rig));
    bool has_electrode = check_electrode(report, rig);
    if (can_run)
        can_run = check_timing(report, rig, &quiet, realtime, settings->duration_ms);
    else
        finding_add(report, "timing", FINDING_WARNING, POSTPONED);
    if (settings->cell && can_run && has_electrode)
        cell_check(report, rig, realtime, settings->pulse_pa);
    else if (settings->cell)
        finding_add(report, "cell", FINDING_WARNING, POSTPONED);
    realtime_release(realtime);
    return report;
}
