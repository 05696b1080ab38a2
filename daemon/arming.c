#include "daemon/arming.h"

#include <gsl/gsl_statistics_double.h>

#include "daemon/loop/safety.h"
#include "lib/base/clock.h"

/* Long enough that a spike cannot carry the median. */
enum { READINGS = 41 };
#define READING_GAP_NS (500 * NS_PER_US)
/* The rest is for the conductances, for waking, and for the rest that the kernel demands. */
#define MOST_IO_SHARE 0.7

bool arming_read(struct device *device, const struct rig *rig, double output_pa,
                 struct arming_reading *reading, struct error *error)
{
    double v_mv[READINGS], io_us[READINGS];
    /* A model or a recording is judged by where it starts. */
    size_t count = device->is_hardware ? READINGS : 1;
    if (device->ops->restart)
        device->ops->restart(device, 0, output_pa);
    for (size_t i = 0; i < count; i++) {
        int64_t start_ns = clock_now_ns();
        enum device_status status = device->ops->read(device, 1, &v_mv[i]);
        if (status == DEVICE_OK)
            status = device->ops->write(device, output_pa);
        io_us[i] = (double)(clock_now_ns() - start_ns) / NS_PER_US;
        if (status != DEVICE_OK) {
            struct fault fault = fault_of_device(status);
            fault_explain(&fault, rig, error);
            return false;
        }
        clock_sleep_ns(READING_GAP_NS);
    }
    *reading = (struct arming_reading){gsl_stats_median(v_mv, 1, count),
                                       gsl_stats_median(io_us, 1, count)};
    return true;
}

bool arming_judge(const struct arming_reading *reading, const struct rig *rig,
                  const struct device *device, struct error *error)
{
    const struct rig_limits *limits = &rig->limits;
    if (!(reading->v_mv >= limits->arm_min_mv && reading->v_mv <= limits->arm_max_mv))
        return error_failed(error,
                            "the potential reads %.1f mV, which is implausible for a cell at rest "
                            "(%g to %g mV). Check voltage_scale against the amplifier, and the "
                            "seal; if it is right, change [limits] arm_min or arm_max",
                            reading->v_mv, limits->arm_min_mv, limits->arm_max_mv);
    if (device->is_hardware && reading->io_us * NS_PER_US > MOST_IO_SHARE * (double)rig->period_ns)
        return error_failed(error,
                            "a read and a write take %.1f µs, too much of a %.1f µs tick; this "
                            "board can hold a rate of about %.0f Hz",
                            reading->io_us, (double)rig->period_ns / NS_PER_US,
                            MOST_IO_SHARE * 1e6 / reading->io_us);
    return true;
}
