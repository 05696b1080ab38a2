/*
 * A file of any format, seen as channels of numbers in sweeps. Binary recordings stay on disk and
 * are read in pieces. One thread at a time. Messages name the file.
 */
#pragma once

#include <stdint.h>

#include "lib/base/buffer.h"
#include "lib/base/error.h"
#include "lib/formats/source.h"

enum channel_kind {
    CHANNEL_NUMBERS, /* the file does not say what they are */
    CHANNEL_SIGNAL,  /* samples, evenly spaced in time */
    CHANNEL_CLOCK,   /* evenly spaced times, beside the channels that they time */
    CHANNEL_UNEVEN,  /* values beside times that are not evenly spaced */
    CHANNEL_SPIKES,  /* times of events */
    CHANNEL_COUNTER, /* row numbers */
};

struct channel {
    char *name, *unit; /* never NULL; the unit is "" if the file states none */
    char *array;       /* the table or matrix of which this is a column, or NULL */
    enum channel_kind kind;
    double rate_hz; /* or NaN */
    size_t sweeps, samples;
    size_t *sweep_starts;    /* sweeps + 1 offsets, or NULL if the sweeps are of one length */
    bool picked;             /* FILE:NAME covers it; with no NAME, every channel */
    bool sweeps_are_columns; /* of a matrix */
    bool is_stimulus;        /* what was commanded, not what was measured */
    bool is_true_potential;  /* the junction potential has been added */
    struct layout layout;    /* where the samples lie, unless the format reads them itself */
};

struct datafile {
    char *path;
    char *pick; /* the NAME of FILE:NAME, or NULL */
    const struct format *format;
    struct channel *channels;
    size_t channel_count, channel_capacity;
    struct source source;
    void *state;           /* the format's */
    struct worker *worker; /* or NULL */
};

/* `spec` is FILE or FILE:NAME; a file whose own name has a colon wins. */
struct datafile *datafile_open(const char *spec, struct error *error);
/* The bytes must outlive the result. NWB and MATLAB files need a path, and are refused. */
struct datafile *datafile_open_bytes(const void *bytes, size_t size, struct error *error);
void datafile_close(struct datafile *file);
/* "ABF2", "text" */
const char *datafile_format(const struct datafile *file);
/* The FILE of FILE:NAME. Free the result. */
char *datafile_path(const char *spec);

/* Where a sweep starts among all the samples. `sweep` may be one past the last. */
size_t channel_sweep_start(const struct channel *channel, size_t sweep);
size_t channel_sweep_length(const struct channel *channel, size_t sweep);

/* Part of one sweep, in the channel's unit. Values need not be finite. */
bool datafile_read(struct datafile *file, const struct channel *channel, size_t sweep, size_t first,
                   size_t count, double *values, struct error *error) MUST_CHECK;
/* Every sweep in turn, or NULL. Free the result. */
double *datafile_read_all(struct datafile *file, const struct channel *channel,
                          struct error *error);

/* Walks through a channel in pieces. Start from {.file = ..., .channel = ...}. */
struct scan {
    struct datafile *file;
    const struct channel *channel;
    size_t sweep, first, count; /* of the piece in `values` */
    bool failed;
    double values[1 << 13];
};

/* False at the end, and on failure. */
bool scan_next(struct scan *scan, struct error *error);
