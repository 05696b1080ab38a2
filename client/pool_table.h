/* What pool_build gives, for people. */
#pragma once

#include "lib/base/json.h"

void pool_table_print(const json_t *pool);
