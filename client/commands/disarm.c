#include "client/remote.h"

REMOTE_COMMAND(disarm, "Go to the safe output at once, and end every run", NULL);
