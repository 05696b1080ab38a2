/* Whether the computer is set up for real time. Reads settings, and changes none. */
#pragma once

#include "daemon/check/finding.h"

struct system_needs {
    const char *root; /* what /proc and /sys lie in: "" */
    int cpu, priority;
    bool is_hardware; /* a model can do without everything, so nothing is a problem for it */
};

void system_check(json_t *report, const struct system_needs *needs);
