/* gclamp check: what stands between this rig and a healthy cell. */
#pragma once

#include "daemon/loop/realtime.h"
#include "lib/base/json.h"
#include "lib/config/examination.h"

/* Whatever goes wrong is a finding in the report. Commands no current unless settings->cell. */
json_t *check_run(const struct rig *rig, struct realtime *realtime,
                  const struct check_settings *settings);
