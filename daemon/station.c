#include "daemon/station.h"

#include "daemon/arming.h"
#include "daemon/lastresort.h"
#include "lib/base/mem.h"
#include "lib/base/thread.h"

struct station {
    const struct rig *rig;
    struct realtime *realtime;
    struct device *device;
    struct guardian *guardian;
    struct electrode electrode;
    struct error shortcoming;
    double output_pa; /* while the loop is not running */

    bool has_threads;
    pthread_t loop_thread, companion_thread;
    struct loop loop;
    struct companion_parts companion;

    struct bulletin bulletin;
    bool ending_run; /* under the bulletin's mutex */
};

static void close_device(struct station *station)
{
    lastresort_guard(NULL, 0);
    guardian_stop(station->guardian);
    if (station->device)
        station->device->ops->close(station->device);
    station->guardian = NULL;
    station->device = NULL;
}

static bool open_device(struct station *station, struct error *error)
{
    struct device *device = station->device = device_open(station->rig, error);
    if (!device)
        return false;
    if (device->is_hardware && !station->realtime)
        return error_input(error,
                           "--fast is for model and replay devices; a cell lives in real time");
    if (device->is_hardware) {
        station->guardian = guardian_start(device, station->output_pa, error);
        if (!station->guardian)
            return false;
        lastresort_guard(device, station->output_pa);
    }
    if (station->realtime && realtime_claim(station->realtime, &station->shortcoming))
        station->shortcoming.kind = ERROR_NONE;
    return true;
}

struct station *station_open(const struct rig *rig, struct realtime *realtime, struct bus *bus,
                             struct error *error)
{
    struct station *station = mem_alloc(1, sizeof *station);
    station->rig = rig;
    station->realtime = realtime;
    station->bulletin.holding_pa = rig->holding_pa;
    station->bulletin.threshold_mv = rig->spike_threshold_mv;
    station->companion = (struct companion_parts){&station->loop, bus, &station->bulletin};
    station->bulletin.v_mv = station->bulletin.segment_progress = NAN;
    pthread_mutex_init(&station->bulletin.mutex, NULL);
    pthread_cond_init(&station->bulletin.changed, NULL);
    if (electrode_open(&station->electrode, rig, error) && open_device(station, error))
        return station;
    station_close(station);
    return NULL;
}

void station_close(struct station *station)
{
    if (!station)
        return;
    station_disarm(station);
    close_device(station);
    electrode_close(&station->electrode);
    if (station->realtime)
        realtime_release(station->realtime);
    pthread_mutex_destroy(&station->bulletin.mutex);
    pthread_cond_destroy(&station->bulletin.changed);
    free(station);
}

const struct rig *station_rig(const struct station *station)
{
    return station->rig;
}

const struct device *station_device(const struct station *station)
{
    return station->device;
}

const struct device *station_model(const struct station *station)
{
    return rig_is_board(station->rig) ? NULL : station->device;
}

const struct electrode *station_electrode(const struct station *station)
{
    return &station->electrode;
}

bool station_is_fast(const struct station *station)
{
    return !station->realtime;
}

const char *station_shortcoming(const struct station *station)
{
    return station->shortcoming.kind ? station->shortcoming.message : NULL;
}

void station_disarm(struct station *station)
{
    if (!station->has_threads)
        return;
    loop_halt(&station->loop, FAULT_DISARMED);
    pthread_join(station->loop_thread, NULL);
    pthread_join(station->companion_thread, NULL);
    loop_free(&station->loop);
    station->has_threads = false;
    station->output_pa = rig_safe_output_pa(station->rig);
}

/* A board that was detached has lost its lock, so it is opened from scratch. */
static bool make_ready(struct station *station, enum fault_cause last_fault, struct error *error)
{
    bool suspect = last_fault == FAULT_DETACHED || last_fault == FAULT_DEVICE;
    if (!station->device ||
        (station->guardian && (suspect || !guardian_alive(station->guardian)))) {
        close_device(station);
        if (!open_device(station, error)) {
            close_device(station);
            return false;
        }
    }
    if (station->device->is_hardware && station->shortcoming.kind)
        return error_failed(error, "%s", station->shortcoming.message);
    struct arming_reading reading;
    if (arming_read(station->device, station->rig, station->output_pa, &reading, error))
        return arming_judge(&reading, station->rig, station->device, error);
    if (station->guardian)
        close_device(station);
    return false;
}

static void set_armed(struct station *station, bool armed)
{
    pthread_mutex_lock(&station->bulletin.mutex);
    station->bulletin.armed = armed;
    station->bulletin.v_mv = NAN;
    station->bulletin.fault = (struct fault){FAULT_NONE, 0};
    pthread_mutex_unlock(&station->bulletin.mutex);
}

bool station_arm(struct station *station, struct error *error)
{
    struct station_view view = station_view(station);
    if (view.armed)
        return true;
    station_disarm(station);
    if (!make_ready(station, view.fault.cause, error))
        return error_at(error, "refusing to arm");

    /* Until the checks have passed once, not even a crash may command the holding current. */
    if (station->guardian) {
        station->guardian->safe_pa = rig_safe_output_pa(station->rig);
        lastresort_guard(station->device, rig_safe_output_pa(station->rig));
    }
    electrode_reset(&station->electrode, station->output_pa);
    const struct realtime *realtime =
        station->realtime ? station->realtime : &(struct realtime){.cpu = -1};
    loop_init(&station->loop,
              &(struct loop_parts){station->rig, station->device, station->guardian,
                                   &station->electrode, !station->realtime, view.holding_pa,
                                   view.threshold_mv, realtime->pacing});
    set_armed(station, true);

    if (!realtime_spawn(realtime, &station->loop_thread, loop_run, &station->loop, error)) {
        set_armed(station, false);
        loop_free(&station->loop);
        return false;
    }
    thread_start(&station->companion_thread, companion_run, &station->companion);
    station->has_threads = true;
    return true;
}

static void give_order(struct station *station, struct loop_order order)
{
    if (station->has_threads)
        loop_order(&station->loop, &order);
}

void station_change(struct station *station, const struct change *change, bool announce)
{
    pthread_mutex_lock(&station->bulletin.mutex);
    if (!isnan(change->holding_pa))
        station->bulletin.holding_pa = change->holding_pa;
    if (!isnan(change->threshold_mv))
        station->bulletin.threshold_mv = change->threshold_mv;
    pthread_mutex_unlock(&station->bulletin.mutex);
    give_order(station,
               (struct loop_order){.kind = ORDER_CHANGE, .change = *change, .announce = announce});
}

void station_begin_run(struct station *station, const struct take *take, uint64_t seed)
{
    struct bulletin *bulletin = &station->bulletin;
    pthread_mutex_lock(&bulletin->mutex);
    bulletin->run_open = bulletin->armed;
    bulletin->run_ticks = 0;
    bulletin->timing = (struct timing){0};
    station->ending_run = false;
    pthread_mutex_unlock(&bulletin->mutex);
    give_order(station, (struct loop_order){.kind = ORDER_BEGIN_RUN,
                                            .take = take,
                                            .recorded_count = take->recorded_count,
                                            .seed = seed});
}

void station_end_run(struct station *station)
{
    pthread_mutex_lock(&station->bulletin.mutex);
    station->ending_run = true;
    pthread_mutex_unlock(&station->bulletin.mutex);
    give_order(station, (struct loop_order){.kind = ORDER_END_RUN});
}

void station_play(struct station *station, const struct segment *segment)
{
    struct bulletin *bulletin = &station->bulletin;
    for (int64_t tick = 0; segment->capture_mv && tick < segment->ticks; tick++)
        segment->capture_mv[tick] = NAN;
    pthread_mutex_lock(&bulletin->mutex);
    bulletin->segment_open = bulletin->armed;
    bulletin->outcome = (struct outcome){0};
    pthread_mutex_unlock(&bulletin->mutex);
    give_order(station, (struct loop_order){.kind = ORDER_PLAY, .segment = segment});
}

void station_interrupt(struct station *station, const char *reason)
{
    pthread_mutex_lock(&station->bulletin.mutex);
    station->bulletin.interruption = reason;
    pthread_mutex_unlock(&station->bulletin.mutex);
    give_order(station, (struct loop_order){.kind = ORDER_INTERRUPT});
}

struct outcome station_wait(struct station *station)
{
    struct bulletin *bulletin = &station->bulletin;
    pthread_mutex_lock(&bulletin->mutex);
    while (bulletin->segment_open || (station->ending_run && bulletin->run_open))
        pthread_cond_wait(&bulletin->changed, &bulletin->mutex);
    struct outcome outcome = bulletin->outcome;
    pthread_mutex_unlock(&bulletin->mutex);
    return outcome;
}

bool station_probe(struct station *station, const float *i_pa, float *v_mv, size_t count,
                   struct error *error)
{
    struct segment segment = {.ticks = (int64_t)count, .probe_pa = i_pa, .capture_mv = v_mv};
    station_play(station, &segment);
    return station_wait(station).finished ||
           error_failed(error, "%s", station_view(station).stop.message);
}

struct station_view station_view(struct station *station)
{
    struct bulletin *bulletin = &station->bulletin;
    pthread_mutex_lock(&bulletin->mutex);
    struct station_view view = {
        .armed = bulletin->armed,
        .fault = bulletin->fault,
        .stop = bulletin->stop,
        .v_mv = bulletin->armed ? bulletin->v_mv : NAN,
        .holding_pa = station->bulletin.holding_pa,
        .threshold_mv = station->bulletin.threshold_mv,
        .segment_progress = bulletin->segment_progress,
        .run_ticks = bulletin->run_ticks,
    };
    pthread_mutex_unlock(&bulletin->mutex);
    return view;
}

json_t *station_timing(struct station *station, bool with_histogram)
{
    struct bulletin *bulletin = &station->bulletin;
    pthread_mutex_lock(&bulletin->mutex);
    json_t *timing = timing_json(&bulletin->timing, bulletin->run_ticks, !station->realtime);
    if (with_histogram)
        json_object_set_new(timing, "lateness_histogram", timing_histogram_json(&bulletin->timing));
    pthread_mutex_unlock(&bulletin->mutex);
    return timing;
}
