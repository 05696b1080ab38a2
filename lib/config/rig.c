#include "lib/config/rig.h"

#include <math.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/config/schemas.h"
#include "lib/config/section.h"
#include "lib/formats/text.h"

static const char replay_prefix[] = "replay:";

static bool device_is(const struct rig *rig, const char *prefix)
{
    return !strncmp(rig->device, prefix, strlen(prefix));
}

bool rig_is_board(const struct rig *rig)
{
    return device_is(rig, "comedi:");
}

static struct section *section_of(const struct rig *rig, const char *kind)
{
    return document_section(rig->document, kind, "");
}

static void resolve_path(const struct rig *rig, const char *kind, const char *key, char **text,
                         size_t skip)
{
    if (!*text || !(*text)[skip] || !strcmp(*text, "none"))
        return;
    char *path = entry_path(rig->document, section_entry(section_of(rig, kind), key), *text + skip);
    char *whole = mem_printf("%.*s%s", (int)skip, *text, path);
    free(path);
    free(*text);
    *text = whole;
}

static void resolve_paths(struct rig *rig)
{
    if (device_is(rig, replay_prefix))
        resolve_path(rig, "rig", "device", &rig->device, strlen(replay_prefix));
    resolve_path(rig, "rig", "calibration", &rig->board.calibration, 0);
    resolve_path(rig, "rig", "output_calibration", &rig->board.output_calibration, 0);
    resolve_path(rig, "electrode", "kernel", &rig->electrode.kernel, 0);
    resolve_path(rig, "cell", "morphology", &rig->cell.morphology, 0);
}

/* A stall cannot hurt a model, and desktops stall, so a model's timing limits are wide. */
static void fill_defaults(struct rig *rig)
{
    bool is_board = rig_is_board(rig);
    struct rig_limits *limits = &rig->limits;
    rig->period_ns = llround(1e9 / rig->rate_hz);
    if (isnan(limits->current_pa) && !is_board)
        limits->current_pa = 10e3;
    if (isnan(limits->missed_share))
        limits->missed_share = is_board ? 0.05 : 0.9;
    if (limits->stall_ns == FIELD_UNSET)
        limits->stall_ns = is_board ? MAX_OF(10 * NS_PER_MS, 4 * rig->period_ns) : 5 * NS_PER_S;
}

static bool check_board(const struct rig *rig, struct error *error)
{
    static const char *const required[][3] = {
        {"amplifier", "voltage_scale", "100 mV/V"},
        {"amplifier", "current_scale", "2000 pA/V"},
        {"limits", "current", "5 nA"},
    };
    for (size_t i = 0; i < COUNT_OF(required); i++) {
        const struct section *section = section_of(rig, required[i][0]);
        if (!section_entry(section, required[i][1]))
            return section_error(section, NULL, error,
                                 "a board needs '%s' (such as %s): there is no safe default",
                                 required[i][1], required[i][2]);
    }
    return true;
}

/* A key that the device would ignore must not seem to have been applied. */
static bool check_cell(const struct rig *rig, struct error *error)
{
    static const char *const owners[][2] = {
        {"resistance", "model:passive"},    {"resting", "model:passive"},
        {"morphology", "model:stellate"},   {"channels", "model:stellate"},
        {"electrode_resistance", "model:"}, {"electrode_capacitance", "model:"},
    };
    const struct section *cell = section_of(rig, "cell");
    if (section_entry(cell, "capacitance") && device_is(rig, "model:stellate"))
        return section_error(
            cell, "capacitance", error,
            "model:stellate takes its capacitance from its shape; leave this key out");
    for (size_t i = 0; i < COUNT_OF(owners); i++)
        if (section_entry(cell, owners[i][0]) && !device_is(rig, owners[i][1]))
            return section_error(cell, owners[i][0], error, "this key is for %s%s, not %s",
                                 owners[i][1], owners[i][1][6] ? "" : " devices", rig->device);
    return true;
}

static bool check(const struct rig *rig, struct error *error)
{
    const struct rig_limits *limits = &rig->limits;
    if (rig_is_board(rig) && !check_board(rig, error))
        return false;
    if (fabs(rig->holding_pa) > limits->current_pa)
        return section_error(section_of(rig, "rig"), "holding", error,
                             "%g pA is beyond the current limit of %g pA", rig->holding_pa,
                             limits->current_pa);
    if (limits->v_min_mv >= limits->v_max_mv)
        return section_error(section_of(rig, "limits"), "voltage_min", error,
                             "voltage_min must be below voltage_max");
    if (limits->arm_min_mv >= limits->arm_max_mv)
        return section_error(section_of(rig, "limits"), "arm_min", error,
                             "arm_min must be below arm_max");
    if (rig->electrode.kernel && rig->electrode.bridge_mohm > 0)
        return section_error(section_of(rig, "electrode"), "bridge", error,
                             "the kernel already takes out the electrode's resistance; give "
                             "'bridge' or 'kernel', not both");
    return check_cell(rig, error);
}

bool rig_parse(struct rig *rig, const char *name, const char *text, const struct texts *overrides,
               struct error *error)
{
    *rig = (struct rig){.document = mem_alloc(1, sizeof *rig->document)};
    bool ok = document_parse(rig->document, rig_schemas, name, text, overrides, error);
    for (size_t i = 0; ok && i < rig->document->count; i++)
        ok = section_bind(&rig->document->sections[i], NULL, rig, error);
    if (ok) {
        resolve_paths(rig);
        fill_defaults(rig);
        ok = check(rig, error);
    }
    if (!ok)
        rig_free(rig);
    return ok;
}

bool rig_read(struct rig *rig, const char *path, const struct texts *overrides, struct error *error)
{
    *rig = (struct rig){0};
    struct buffer text = {0};
    bool ok = text_read(path, DOCUMENT_MAX_BYTES, &text, error) &&
              rig_parse(rig, path, text.data ? text.data : "", overrides, error);
    buffer_free(&text);
    return ok;
}

void rig_free(struct rig *rig)
{
    if (!rig->document)
        return;
    for (size_t i = 0; i < rig->document->count; i++)
        section_unbind(&rig->document->sections[i], rig);
    document_free(rig->document);
    free(rig->document);
    rig->document = NULL;
}

double rig_safe_output_pa(const struct rig *rig)
{
    return rig->limits.safe_output == SAFE_OUTPUT_HOLDING ? rig->holding_pa : 0;
}
