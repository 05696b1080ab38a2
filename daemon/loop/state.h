/* The loop's state, for the two files that make up the loop thread. */
#pragma once

#include "daemon/electrode.h"
#include "daemon/guardian.h"
#include "daemon/loop/pacer.h"
#include "daemon/loop/records.h"
#include "daemon/loop/ring.h"
#include "lib/signal/detector.h"

/* What the loop is given. It has them to itself until it stops. */
struct loop_parts {
    const struct rig *rig;
    struct device *device;
    struct guardian *guardian; /* or NULL */
    struct electrode *electrode;
    bool fast; /* a virtual clock, which runs only during segments and waits for a full ring */
    double holding_pa, threshold_mv;
    enum pacing pacing;
};

struct loop {
    struct loop_parts parts;
    struct ring orders, records;
    atomic_int halt; /* an enum fault_cause, which any thread may set to stop the loop */
    char apart_from_shared[CACHE_LINE];

    /* The loop thread's own. */
    struct loop_own {
        int64_t tick;   /* the next to run */
        uint32_t ticks; /* since the last that ran */
        double i_pa;    /* the last written */
        size_t recorded_count, frame_size;
        struct pacer pacer;
        struct safety safety;
        struct detector detector;
        struct fault fault;
        bool output_is_stuck;

        const struct segment *segment;  /* NULL between segments */
        const struct segment *awaiting; /* its trigger */
        bool trigger_was_low;
        int64_t start_tick, boundary_tick, ledger_ticks;
        struct ledger ledger;

        bool measuring;
        size_t next_stimulus;
        int64_t pulse_end_tick;
        unsigned lines;
    } own;
};
