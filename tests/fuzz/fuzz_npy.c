/* NumPy arrays. Seeds lack the signature. */
#include "tests/fuzz/datafile_fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return datafile_fuzz("\x93NUMPY", data, size);
}
