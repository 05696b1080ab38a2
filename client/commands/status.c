#include "client/remote.h"

REMOTE_COMMAND(status, "Say what a daemon is doing", NULL);
