/* Seeded random numbers. Draw from the result with GSL's functions; release with gsl_rng_free. */
#pragma once

#include <gsl/gsl_randist.h>
#include <gsl/gsl_rng.h>
#include <stdint.h>

/* An independent seed for each `purpose` and `index`, so that one user never shifts another. */
uint64_t rng_derive(uint64_t seed, const char *purpose, uint64_t index);

/* From the kernel, for when nobody has given one. */
uint64_t rng_fresh_seed(void);

gsl_rng *rng_new(uint64_t seed);

/* Does not allocate, so the loop thread may call it, as it may draw numbers. */
void rng_reseed(gsl_rng *rng, uint64_t seed);
