/* Axon Text Files. Seeds lack the first line. */
#include "tests/fuzz/datafile_fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return datafile_fuzz("ATF\t1.0\n", data, size);
}
