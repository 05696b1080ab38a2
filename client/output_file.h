/* Checks on a file that a command is about to write. */
#pragma once

#include "lib/base/error.h"

/* Refuses an output that is the file of the operand `input`. Either may be NULL. */
bool output_file_spare(const char *input, const char *output, struct error *error) MUST_CHECK;
/*
 * Refuses to put text under a name that promises a recording, or over a file that does not begin as
 * the command's own output does. `path` may be NULL.
 */
bool output_file_check_text(const char *path, const char *beginning,
                            struct error *error) MUST_CHECK;
