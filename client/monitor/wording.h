/* What the terminal and the web page both say. Each result is a new JSON value. */
#pragma once

#include "lib/base/json.h"

/* "gain 1.5 (block 3; 10 planned)" or "test pulse". */
json_t *wording_activity(const json_t *status);
/* "gain 1.5"; empty for NULL. */
json_t *wording_block(const json_t *block_start, bool spikes_missing);
json_t *wording_silence(bool ever_heard, int64_t silence_ns);
/* The headline numbers of an estimate, or of NULL: key, name, value, unit, detail and reason. */
json_t *wording_readings(const json_t *estimate);
