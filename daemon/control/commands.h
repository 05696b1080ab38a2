/* What each request does (docs/wire.md). For the control thread. */
#pragma once

#include "daemon/control/listener.h"
#include "daemon/sequencer/sequencer.h"

struct service {
    const struct rig *rig;
    const struct listener *listener;
    struct bus *bus;
    struct sequencer *sequencer;
    bool quitting;
};

struct answer {
    struct buffer text;
    struct buffer attachment; /* a second frame, if it has `data` */
};

/* Answers any frame whatever. Free the answer's two buffers. */
struct answer commands_answer(struct service *service, const void *frame, size_t size,
                              bool may_control);

json_t *commands_status(struct service *service);
/* Makes the output safe, and ends every run. The daemon exits once they are saved. */
void commands_quit(struct service *service);
