#include "drivers/comedi/board.h"

#include <math.h>
#include <string.h>

#include "lib/base/mem.h"

static enum device_status board_read(struct device *device, uint32_t ticks, double *v_mv)
{
    (void)ticks;
    struct board *board = (struct board *)device;
    double volts = NAN;
    enum device_status status =
        board->detached ? DEVICE_DETACHED : analog_read(&board->input, &volts);
    board->detached = status == DEVICE_DETACHED;
    *v_mv =
        volts * board->amplifier.voltage_scale_mv_per_v + board->amplifier.junction_potential_mv;
    return status;
}

static enum device_status board_write(struct device *device, double i_pa)
{
    const struct board *board = (struct board *)device;
    if (!isfinite(i_pa))
        return DEVICE_FAILED;
    return analog_write(&board->output, i_pa / board->amplifier.current_scale_pa_per_v);
}

static enum device_status board_digital(struct device *device, unsigned lines, bool *trigger)
{
    return lines_exchange(&((struct board *)device)->lines, lines, trigger);
}

static size_t open_cards(const struct board *board, const struct card *cards[BOARD_MAX_CARDS])
{
    cards[0] = &board->input.card;
    cards[1] = &board->output.card;
    cards[2] = &board->lines.card;
    return board->lines.card.handle ? 3 : 2;
}

static void board_restart(struct device *device, uint64_t seed, double holding_pa)
{
    (void)seed, (void)holding_pa;
    struct board *board = (struct board *)device;
    const struct card *cards[BOARD_MAX_CARDS];
    for (size_t i = open_cards(board, cards); i-- > 0;)
        board->detached |= !card_still_locked(cards[i]);
}

static void board_close(struct device *device)
{
    struct board *board = (struct board *)device;
    card_close(&board->input.card);
    card_close(&board->output.card);
    card_close(&board->lines.card);
    free(board->path);
    free(board);
}

static const struct device_ops board_ops = {.read = board_read,
                                            .write = board_write,
                                            .digital = board_digital,
                                            .restart = board_restart,
                                            .close = board_close};

/* A second device may be written with the prefix or without. */
static const char *path_or(const char *name, const char *fallback)
{
    size_t prefix = strlen(driver_comedi.name);
    if (!name)
        return fallback;
    return strncmp(name, driver_comedi.name, prefix) ? name : name + prefix;
}

static bool open_output(struct board *board, const struct rig *rig, struct error *error)
{
    const struct rig_board *keys = &rig->board;
    const char *path = path_or(keys->output_device, board->path);
    bool shared = !keys->output_calibration && !strcmp(path, board->path);
    struct analog_request request = {
        .path = path,
        .role = CARD_OUTPUT,
        .subdevice = keys->output_subdevice,
        .channel = keys->output_channel,
        .range = keys->output_range,
        .reference = keys->output_reference,
        .calibration = shared ? keys->calibration : keys->output_calibration,
        .calibration_is_shared = shared,
    };
    if (!analog_open(&board->output, &request, error))
        return false;
    double scale = board->amplifier.current_scale_pa_per_v;
    board->device.min_pa = board->output.min_v * scale;
    board->device.max_pa = board->output.max_v * scale;
    /* The output holds whatever its last user left, and what it reads back is not to be trusted. */
    return board_write(&board->device, 0) == DEVICE_OK ||
           error_failed(error, "cannot write to the analogue output of %s", path);
}

static bool open_input(struct board *board, const struct rig *rig, struct error *error)
{
    const struct rig_board *keys = &rig->board;
    struct analog_request request = {
        .path = board->path,
        .role = CARD_INPUT,
        .subdevice = keys->input_subdevice,
        .channel = keys->input_channel,
        .range = keys->input_range,
        .reference = keys->input_reference,
        .calibration = keys->calibration,
    };
    return analog_open(&board->input, &request, error);
}

static struct device *board_open(const char *path, const struct rig *rig, struct error *error)
{
    struct board *board = mem_alloc(1, sizeof *board);
    board->device = (struct device){
        .ops = &board_ops, .is_hardware = true, .capacitance_pf = NAN, .channel_na_pc = NAN};
    board->amplifier = rig->amplifier;
    board->path = mem_strdup(path);
    if (open_output(board, rig, error) && open_input(board, rig, error) &&

        lines_open(&board->lines, path_or(rig->board.digital_device, board->path), &rig->board,
                   error))
        return &board->device;
    board_close(&board->device);
    return NULL;
}

const struct driver driver_comedi = {.name = "comedi:", .open = board_open};

const struct board *board_of(const struct device *device)
{
    return device->ops == &board_ops ? (const struct board *)device : NULL;
}

size_t board_descriptors(const struct device *device, int fds[BOARD_MAX_CARDS])
{
    const struct board *board = board_of(device);
    const struct card *cards[BOARD_MAX_CARDS];
    size_t count = board ? open_cards(board, cards) : 0;
    for (size_t i = 0; i < count; i++)
        fds[i] = cards[i]->fd;
    return count;
}
