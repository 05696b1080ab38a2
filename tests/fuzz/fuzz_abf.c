/* Axon Binary Files. Seeds lack the first three letters. */
#include "tests/fuzz/datafile_fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return datafile_fuzz("ABF", data, size);
}
