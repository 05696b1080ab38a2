/* gclamp calibrate: the calibration run of active electrode compensation. */
#pragma once

#include "daemon/loop/realtime.h"
#include "lib/base/json.h"
#include "lib/config/examination.h"

/* Ignores the rig's own compensation. The result's `table` is the text of the kernel's file. */
json_t *calibrate_run(const struct rig *rig, struct realtime *realtime,
                      const struct calibrate_settings *settings, struct error *error);
