/* Ctrl-C and its like, for commands that must tidy up first. */
#pragma once

#include <stdbool.h>

/* From now on the first SIGINT or SIGTERM is only noted. A repeat ends the process. */
void interruption_catch(void);
bool interruption_noted(void);
