/* What each request does (docs/wire.md). */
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

/* Who asked, and how things stood when the request came. */
struct caller {
    bool may_control, quitting;
    int64_t stops;
};

/* Which thread should answer. */
enum pace { PACE_RUN, PACE_READ, PACE_AT_ONCE };

/* Both are for the control thread, and quick. */
struct caller commands_caller(struct service *service, bool may_control);
enum pace commands_pace(const void *frame, size_t size, const struct caller *caller);

/* Answers any frame whatever, on the thread for its pace. Free the answer's two buffers. */
struct answer commands_answer(struct service *service, const void *frame, size_t size,
                              const struct caller *caller);
struct answer commands_refusal(const struct error *error);

/* For the control thread. */
json_t *commands_status(struct service *service);
/* Makes the output safe, and ends every run. The daemon exits once they are saved. */
void commands_quit(struct service *service);
