/* What one journal holds, apart from its rows and data, with the ending that a crash left out. */
#pragma once

#include "lib/base/json.h"
#include "lib/recording/journal.h"

/* Ticks that have no row. */
struct gap {
    int32_t first_tick, count;
    bool damaged; /* the loop may have run them, but the journal is unreadable there */
};

struct part {
    json_t *events; /* run_start first; empty if the journal ends before that */
    int64_t ticks;  /* up to the last row */
    struct gap *gaps;
    size_t gap_count, gap_capacity;
    int64_t damaged_bytes;
};

/*
 * Reads the whole journal. A block with no block_end gets one, not valid, from its spikes messages;
 * a run with no run_end gets one; damage gets a warning event. Those have `recovered` true.
 */
bool part_scan(struct journal_reader *reader, struct part *part, struct error *error) MUST_CHECK;
void part_free(struct part *part);
