#include <stdint.h>

#include "lib/analysis/lags.h"
#include "lib/base/mem.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    char *text = mem_strndup((const char *)bytes, size);
    struct lags lags;
    struct error error;
    if (lags_parse(text, 1, &lags, &error) && lags.count > LAGS_MAX_CHOSEN)
        abort();
    free(text);
    return 0;
}
