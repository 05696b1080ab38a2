/* Lists of lags as people write them: "3,2,4", "1-8" or "none". */
#pragma once

#include "lib/base/error.h"
#include "lib/info/dynamics/histories.h"

/* Each lag is `shortest` to LAG_LONGEST and given once, and there are at most LAGS_MAX_CHOSEN. */
bool lags_parse(const char *text, int shortest, struct lags *lags, struct error *error) MUST_CHECK;
