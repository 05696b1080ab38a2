#include "lib/analysis/lags.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static bool read_lag(const char **at, long *lag)
{
    *at += strspn(*at, " ");
    if (!isdigit((unsigned char)**at))
        return false;
    char *end;
    *lag = strtol(*at, &end, 10);
    *at = end + strspn(end, " ");
    return true;
}

static bool add_range(struct lags *lags, long from, long to, int shortest, struct error *error)
{
    if (from < shortest || to > LAG_LONGEST)
        return error_input(error, "a lag is from %d to %d bins", shortest, LAG_LONGEST);
    for (int lag = (int)from; lag <= to; lag++) {
        for (int i = 0; i < lags->count; i++)
            if (lags->lag[i] == lag)
                return error_input(error, "lag %d is given twice", lag);
        if (lags->count == LAGS_MAX_CHOSEN)
            return error_input(error, "more than the limit of %d lags", LAGS_MAX_CHOSEN);
        lags->lag[lags->count++] = lag;
    }
    return true;
}

bool lags_parse(const char *text, int shortest, struct lags *lags, struct error *error)
{
    lags->count = 0;
    if (!strcmp(text, "none"))
        return true;
    for (const char *at = text;;) {
        long from = 0;
        bool ok = read_lag(&at, &from);
        long to = from;
        if (ok && *at == '-') {
            at++;
            ok = read_lag(&at, &to) && to >= from;
        }
        if (!ok)
            return error_input(error, "'%s' is not a list of bins such as 1,2,5 or 1-8", text);
        if (!add_range(lags, from, to, shortest, error))
            return false;
        if (!*at)
            return true;
        at += *at == ',';
    }
}
