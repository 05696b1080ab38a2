/* A journal as an NWB 2.7 file (docs/files.md). */
#pragma once

#include "lib/recording/part.h"

/*
 * `part` is the scan of the reader's journal, and has a run_start. The file appears under `path`,
 * which must be free, only once it is whole and synced; the caller syncs the folder.
 */
bool nwb_write(const char *path, struct journal_reader *reader, const struct part *part,
               struct error *error) MUST_CHECK;
