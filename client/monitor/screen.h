/* Shows a glance (watch.h) on standard output. */
#pragma once

#include "lib/base/json.h"

/* Clears standard output for screen_draw. False if it is not a terminal that can be redrawn. */
bool screen_open(void);
/* Redraws a terminal. The last picture stays on it when the program ends. */
void screen_draw(const json_t *glance);
/* For a file or a pipe: one line, after any warning or outcome that `previous` did not have. */
void screen_log(const json_t *glance, const json_t *previous);
