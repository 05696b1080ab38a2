#include "lib/recording/chunk.h"

#include <libdeflate.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "lib/base/mem.h"

enum { PLANES = sizeof(float), PACKED_ROOM = 2 * PLANES * CHUNK_VALUES };

struct chunk_packer {
    struct libdeflate_compressor *compressor;
    uint8_t planes[PLANES * CHUNK_VALUES]; /* every value's lowest byte, then the next... */
    uint8_t packed[PACKED_ROOM];
};

struct chunk_packer *chunk_packer_new(void)
{
    struct chunk_packer *packer = mem_alloc(1, sizeof *packer);
    packer->compressor = libdeflate_alloc_compressor(1);
    if (!packer->compressor)
        abort();
    return packer;
}

void chunk_packer_free(struct chunk_packer *packer)
{
    libdeflate_free_compressor(packer->compressor);
    free(packer);
}

CPU_CLONES static void shuffle(uint8_t *restrict planes, const float *restrict values)
{
    for (size_t i = 0; i < CHUNK_VALUES; i++) {
        uint32_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        planes[i] = (uint8_t)bits;
        planes[i + CHUNK_VALUES] = (uint8_t)(bits >> 8);
        planes[i + 2 * CHUNK_VALUES] = (uint8_t)(bits >> 16);
        planes[i + 3 * CHUNK_VALUES] = (uint8_t)(bits >> 24);
    }
}

/* In noise, which deflate is slowest on and cannot shrink, one byte in 256 equals the next. */
CPU_CLONES static bool is_noise(const uint8_t *plane)
{
    unsigned repeats = 0;
    for (size_t i = 0; i < CHUNK_VALUES; i++)
        repeats += plane[i] == plane[i + 1];
    return repeats < CHUNK_VALUES / 16;
}

const void *chunk_pack(struct chunk_packer *packer, const float *values, size_t *size)
{
    shuffle(packer->planes, values);
    /* RFC 1950's header; noise as stored blocks (RFC 1951, 3.2.4); the rest; the checksum. */
    static const uint8_t header[] = {0x78, 0x01};
    static const uint8_t stored[] = {0, CHUNK_VALUES & 0xff, CHUNK_VALUES >> 8,
                                     ~CHUNK_VALUES & 0xff, (~CHUNK_VALUES & 0xffff) >> 8};
    uint8_t *end = mempcpy(packer->packed, header, sizeof header);
    const uint8_t *plane = packer->planes, *planes_end = plane + sizeof packer->planes;
    for (; plane + CHUNK_VALUES < planes_end && is_noise(plane); plane += CHUNK_VALUES)
        end = mempcpy(mempcpy(end, stored, sizeof stored), plane, CHUNK_VALUES);
    uint32_t sum = __builtin_bswap32(libdeflate_adler32(1, packer->planes, sizeof packer->planes));
    end += libdeflate_deflate_compress(packer->compressor, plane, (size_t)(planes_end - plane), end,
                                       PACKED_ROOM - (size_t)(end - packer->packed) - sizeof sum);
    end = mempcpy(end, &sum, sizeof sum);
    *size = (size_t)(end - packer->packed);
    return packer->packed;
}
