/* A Hodgkin-Huxley channel. Gates advance by exponential Euler, which is stable at any rate. */
#include <math.h>

#include "daemon/conductances/kind.h"
#include "daemon/conductances/voltage_table.h"
#include "lib/base/mem.h"

struct gate {
    double open;
    int power;
    double steady[TABLE_POINTS], per_tick[TABLE_POINTS];
};

struct channel {
    struct conductance base;
    double maximum_ns;
    size_t gate_count;
    struct gate gates[];
};

static struct conductance *channel_create(const struct conductance_spec *spec,
                                          const struct stage *stage, struct error *error)
{
    struct channel *channel =
        mem_alloc(1, sizeof *channel + spec->gate_count * sizeof(struct gate));
    channel->maximum_ns = spec->subtract ? -spec->maximum_ns : spec->maximum_ns;
    channel->gate_count = spec->gate_count;
    for (size_t g = 0; g < spec->gate_count; g++) {
        struct gate *gate = &channel->gates[g];
        gate->power = (int)spec->gates[g]->power;
        if (!gate_tabulate(spec->gates[g], TABLE_POINTS, gate->steady, gate->per_tick, error)) {
            free(channel);
            return NULL;
        }
        for (int i = 0; i < TABLE_POINTS; i++)
            gate->per_tick[i] = exp(-stage->dt_ms / gate->per_tick[i]);
    }
    return &channel->base;
}

static void channel_restart(struct conductance *conductance, const struct moment *now, bool first)
{
    struct channel *channel = (struct channel *)conductance;
    for (size_t g = 0; first && g < channel->gate_count; g++)
        channel->gates[g].open = table_read(channel->gates[g].steady, table_locate(now->v_mv));
}

static double channel_step(struct conductance *conductance, const struct moment *now)
{
    struct channel *channel = (struct channel *)conductance;
    struct table_place place = table_locate(now->v_mv);
    double g_ns = channel->maximum_ns;
    for (struct gate *gate = channel->gates; gate < channel->gates + channel->gate_count; gate++) {
        double steady = table_read(gate->steady, place);
        double left = decay_over(table_read(gate->per_tick, place), now->ticks);
        gate->open = steady + (gate->open - steady) * left;
        for (int i = 0; i < gate->power; i++)
            g_ns *= gate->open;
    }
    return g_ns;
}

const struct conductance_kind_ops channel_ops = {channel_create, channel_restart, channel_step,
                                                 NULL};
