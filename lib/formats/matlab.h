/*
 * What MATLAB's two formats share. Both run in a worker, whose exit releases everything. Members
 * are named "cell.spikes", and the elements of an array of cells or structures "trial.0".
 */
#pragma once

#include "lib/formats/format.h"

enum { MATLAB_DEEPEST = 8 };
#define MATLAB_MAX_BYTES (FORMAT_MAX_VALUES * sizeof(double))

/* From a file's head: 1 for versions 5 to 7, 2 for 7.3, or 0. */
int matlab_version(const uint8_t *head);
/* Always false. */
bool matlab_refuse_size(struct error *error);

/* An array in MATLAB's order, which stays in memory. One of over three dimensions is left out. */
bool matlab_add(struct datafile *file, const char *name, const size_t *dimensions, int rank,
                const void *values, struct number_type type, struct error *error) MUST_CHECK;
/* Once all are added. */
bool matlab_find_rate(struct datafile *file, struct error *error) MUST_CHECK;
