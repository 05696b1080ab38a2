/* A journal, through to the events of its part. */
#include <libdeflate.h>
#include <string.h>

#include "lib/base/mem.h"
#include "lib/recording/part.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void scan(void *bytes, size_t size)
{
    struct journal_reader reader = {.file = fmemopen(bytes, size, "r")};
    struct part part;
    struct error error;
    if (part_scan(&reader, &part, &error) && journal_rewind(&reader, &error)) {
        for (struct record record; journal_next(&reader, &record);)
            if (record.kind == RECORD_DATA && strlen(journal_data(&record).section) >= record.size)
                abort();
        if (reader.next_tick != part.ticks)
            abort();
    }
    part_free(&part);
    journal_reader_free(&reader);
    fclose(reader.file);
}

/* No fuzzer guesses a checksum, so the bytes are also tried with theirs put right. */
static void mend_checksums(uint8_t *bytes, size_t size)
{
    uint32_t header[6];
    for (size_t at = 0, length; at + sizeof header <= size; at += sizeof header + length) {
        memcpy(header, bytes + at, sizeof header);
        length = ((size_t)header[1] + 7) / 8 * 8;
        if (length > size - at - sizeof header)
            return;
        header[4] = libdeflate_crc32(0, bytes + at + sizeof header, length);
        header[5] = libdeflate_crc32(0, header, sizeof header - sizeof *header);
        memcpy(bytes + at, header, sizeof header);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t *bytes = mem_copy(data, size, 1);
    scan(bytes, size);
    mend_checksums(bytes, size);
    scan(bytes, size);
    free(bytes);
    return 0;
}
