#include "drivers/device.h"

#include <string.h>

#include "lib/base/spelling.h"
#include "lib/config/section.h"

extern const struct driver driver_comedi, driver_relay, driver_stellate, driver_passive,
    driver_replay;

static const struct driver *const drivers[] = {
    &driver_comedi, &driver_relay, &driver_stellate, &driver_passive, &driver_replay,
};

struct device *device_open(const struct rig *rig, struct error *error)
{
    struct spelling spelling = {.typed = rig->device};
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        const char *name = drivers[i]->name;
        size_t length = strlen(name);
        bool takes_argument = name[length - 1] == ':';
        if (!strncmp(rig->device, name, length) && (takes_argument || !rig->device[length]))
            return drivers[i]->open(rig->device + length, rig, error);
        spelling_offer(&spelling, name);
    }
    error_input(error, "unknown device '%s'; did you mean '%s'?", rig->device, spelling.nearest);
    section_locate(document_section(rig->document, "rig", ""), "device", error);
    return NULL;
}
