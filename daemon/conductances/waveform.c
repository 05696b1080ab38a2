/* A recorded conductance. It is read by time, so the loop's rate cannot change its duration. */
#include "daemon/conductances/kind.h"
#include "lib/base/mem.h"

struct waveform_player {
    struct conductance base;
    double samples_per_ns;
    int64_t habituation_ns, zero_ns;
};

static struct conductance *waveform_create(const struct conductance_spec *spec,
                                           const struct stage *stage, struct error *error)
{
    (void)error;
    struct waveform_player player = {.samples_per_ns = spec->file.rate_hz / 1e9,
                                     .habituation_ns = stage->habituation_ns};
    return mem_copy(&player, 1, sizeof player);
}

static void waveform_restart(struct conductance *conductance, const struct moment *now, bool first)
{
    (void)first;
    struct waveform_player *player = (struct waveform_player *)conductance;
    bool runs_on = !conductance->spec->restart && now->t_ns >= player->habituation_ns;
    player->zero_ns = runs_on ? player->habituation_ns : now->trial_start_ns;
}

static double waveform_step(struct conductance *conductance, const struct moment *now)
{
    const struct waveform_player *player = (struct waveform_player *)conductance;
    const struct numbers *samples = &conductance->spec->file.values;
    double place = (double)(now->t_ns - player->zero_ns) * player->samples_per_ns;
    size_t index = (size_t)(int64_t)place;
    if (index + 1 >= samples->count)
        return index < samples->count ? samples->values[index] : 0;
    const double *around = &samples->values[index];
    return around[0] + (place - (double)(int64_t)index) * (around[1] - around[0]);
}

const struct conductance_kind_ops waveform_ops = {waveform_create, waveform_restart, waveform_step,
                                                  NULL};
