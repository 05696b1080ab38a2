/* The kinetics of a Hodgkin-Huxley gate, from the formulas in its section. */
#pragma once

#include "lib/config/protocol.h"

/* Formulas must hold between these potentials; beyond them a gate behaves as at the nearer one. */
#define GATE_MIN_MV (-150.0)
#define GATE_MAX_MV 100.0

/* Fills both arrays at `count` evenly spaced potentials, the two ends included. */
bool gate_tabulate(const struct gate_spec *gate, size_t count, double *steady, double *tau_ms,
                   struct error *error) MUST_CHECK;

bool gate_check(const struct gate_spec *gate, struct error *error) MUST_CHECK;
