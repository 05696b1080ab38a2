/*
 * A run's folder (docs/files.md). A run that was resumed has several parts, each a journal while
 * it runs and an NWB file afterwards. Any thread, but only one at a time may use libhdf5.
 */
#pragma once

#include <stddef.h>

#include "lib/base/error.h"
#include "lib/base/json.h"

/* The most disk that a run takes: its journal, and its NWB file beside it. */
int64_t run_disk_bytes(int64_t ticks, int64_t period_ns, size_t columns, size_t file_values);

/*
 * Whether a run may start here. The folder need not exist, and nothing is made. One that holds a
 * recording or a journal is refused unless `resume`, and then one that holds neither is.
 */
bool run_check_folder(const char *folder, bool resume, int64_t bytes_needed,
                      struct error *error) MUST_CHECK;

/*
 * Turns each journal into an NWB file, removes it once that is synced, and writes the summary and
 * the report. Returns the summary. After a failure the journal is still there.
 */
json_t *run_finish(const char *folder, struct error *error) MUST_CHECK;

/* The same, into another folder. `folder` is only read. */
json_t *run_finish_elsewhere(const char *folder, const char *out, struct error *error) MUST_CHECK;

/*
 * The events of every part, in order, from NWB files and journals alike. A part that was cut short
 * gets the block_end and run_end that it lacks, and each run_start gets its `part` (folder.h).
 * `folder` may also be one NWB file.
 */
json_t *run_load_events(const char *folder, struct error *error) MUST_CHECK;

/* The names of the run's recordings, summaries and reports that exist, as an array. */
json_t *run_list_files(const char *folder);
