/*
 * A new HDF5 file on a descriptor. libhdf5 cannot close a file after a write has failed, and
 * crashes at exit if it has tried; so it is never told, and the failure is kept here.
 */
#pragma once

#include <hdf5.h>

struct sink {
    int fd;    /* of an empty file, open to read and write */
    int cause; /* the first errno, or 0 */
};

/* Negative on failure. The sink must outlive the file; H5Fclose leaves its descriptor open. */
hid_t sink_create_file(struct sink *sink);
