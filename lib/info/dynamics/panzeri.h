/* The bias of plug-in information (Panzeri & Treves 1996). Any thread. */
#pragma once

#include "lib/info/dynamics/histories.h"

/*
 * The Bayesian estimate of how many of `possible` responses can occur, from the counts, all
 * positive, of the `seen` that did.
 */
double panzeri_responses(const uint32_t *counts, size_t seen, double possible);

/*
 * The bias in bits of I(present ; later variables | the first `context` variables), as Wollstadt
 * et al. apply it in equations 26 and 27.
 */
double panzeri_bias_bits(const struct histories *histories, int context);
