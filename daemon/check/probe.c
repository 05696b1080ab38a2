#include "daemon/check/probe.h"

#include "daemon/station.h"

#define SETTLE_MS 500.0

/* The loop would clip the current, and the response would be read against the wrong one. */
static bool fits_limits(const struct rig *rig, const struct device *device, const float *i_pa,
                        size_t count, struct error *error)
{
    double limit_pa = fmin(rig->limits.current_pa, fmin(-device->min_pa, device->max_pa));
    for (size_t n = 0; n < count; n++)
        if (fabs(rig->holding_pa + i_pa[n]) > limit_pa)
            return error_input(error,
                               "with the holding current, this would pass the limit of %.0f pA. "
                               "Ask for less current",
                               limit_pa);
    return true;
}

bool probe_play(const struct rig *rig, struct realtime *realtime, float *i_pa, float *v_mv,
                size_t count, struct error *error)
{
    struct station *station = station_open(rig, rig_is_board(rig) ? realtime : NULL, NULL, error);
    bool ok = station && fits_limits(rig, station_device(station), i_pa, count, error) &&
              station_arm(station, error) &&
              station_probe(station, NULL, NULL, probe_ticks(rig, SETTLE_MS), error) &&
              station_probe(station, i_pa, v_mv, count, error);
    station_close(station);
    for (size_t n = 0; ok && n < count; n++)
        if (isnan(v_mv[n]))
            i_pa[n] = n ? i_pa[n - 1] : 0;
    return ok;
}
