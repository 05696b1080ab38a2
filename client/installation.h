/* Finds what was built or installed along with this program, wherever that is. */
#pragma once

#include "lib/base/error.h"

/* `relative` as seen from the program's own folder. Free the result. */
char *installation_path(const char *relative);

/* A shipped file, such as "rigs/relay.ini", in the checkout or under share/gclamp. Or NULL. */
char *installation_find(const char *name, struct error *error);
