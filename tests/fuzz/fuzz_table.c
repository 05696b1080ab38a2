/* Tables in text, in any encoding. */
#include "tests/fuzz/datafile_fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return datafile_fuzz("", data, size);
}
