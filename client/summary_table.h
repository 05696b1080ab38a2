/* A run's summary, for people or as JSON. Its warnings go to standard error, each said once. */
#pragma once

#include "lib/base/json.h"

void summary_table_show(const json_t *summary, bool as_json);
