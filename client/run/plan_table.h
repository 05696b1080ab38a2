/* The plan of a dry run, for people or as JSON. */
#pragma once

#include "lib/base/json.h"

void plan_table_show(const json_t *plan, bool as_json);
