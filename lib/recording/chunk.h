/* Packs float32 values as HDF5's shuffle and deflate filters would, but many times faster. */
#pragma once

#include <stddef.h>

enum { CHUNK_VALUES = 1 << 15 };

struct chunk_packer;

struct chunk_packer *chunk_packer_new(void);
void chunk_packer_free(struct chunk_packer *packer);

/* Packs CHUNK_VALUES values into a zlib stream, which is valid until the next call. */
const void *chunk_pack(struct chunk_packer *packer, const float *values, size_t *size);
