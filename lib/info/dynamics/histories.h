/*
 * The samples of a binary series, sorted into states by the values of some lagged variables.
 * Adding or scoring a variable visits only the bins in which it has a spike. Any thread.
 */
#pragma once

#include "lib/info/dynamics/train.h"

enum {
    LAG_LONGEST = 200,   /* bins */
    LAGS_MAX_CHOSEN = 16 /* in one past */
};

struct lags {
    int lag[LAG_LONGEST + 1]; /* distinct, each 0 to LAG_LONGEST */
    int count;
};

struct state {
    uint64_t pattern;  /* bit i is the i-th variable that was added */
    uint32_t count[2]; /* samples without and with a spike in the present bin */
};

struct histories {
    size_t first, end; /* the bins that are samples, `end` excluded */
    uint32_t *cell;    /* for each sample's bin, 2 * its state + its present value */
    struct state *states;
    size_t state_count;
    int variables;
};

/* Starts with no variable. `first` is less than the train's length, and no lag exceeds it. */
void histories_init(struct histories *histories, const struct train *present, size_t first);
void histories_add(struct histories *histories, const struct train *from, int lag);
void histories_add_all(struct histories *histories, const struct train *from,
                       const struct lags *lags);
void histories_free(struct histories *histories);

/* For each candidate, N * I(present ; from[t - lag] | the variables so far), in nats. */
void histories_score(const struct histories *histories, const struct train *from,
                     const struct lags *candidates, double *scores);

/*
 * The states that remain when only the variables in `mask` are seen, in order of pattern and
 * without empty ones. Free the result.
 */
struct state *histories_merge(const struct histories *histories, uint64_t mask, size_t *count);

/* The one with this pattern, among the result of histories_merge; NULL if it never occurs. */
const struct state *states_find(const struct state *states, size_t count, uint64_t pattern);

/* N * H(present | state), in nats. */
double states_entropy(const struct state *states, size_t count);

static inline uint64_t histories_mask(int variables)
{
    return (UINT64_C(1) << variables) - 1;
}
