/*
 * The cable equation on a tree, by backward Euler in linear time (Hines 1984). Channels and
 * synapses work on packs of eight compartments in single precision; the solver works in double.
 * All but cable_init and cable_free are for the loop thread.
 */
#pragma once

#include "drivers/model/tree.h"

enum { PACK = 8 };

/* Aligned as malloc aligns. */
typedef float pack __attribute__((vector_size(PACK * sizeof(float)), aligned(16)));

static inline double pack_sum(const pack *values)
{
    const pack x = *values;
    return ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]));
}

struct cable_membrane {
    double resistance_ohm_cm2, capacitance_uf_per_cm2, axial_ohm_cm, leak_mv;
};

/* What channels and synapses see of eight compartments. Spare places in the last are harmless. */
struct cable_pack {
    pack v_mv;
    pack g_ns, ge_pa; /* theirs: the sum of conductances, and of each times its reversal */
};

struct cable {
    size_t count, pack_count;
    struct cable_pack *packs;
    double *v_mv;
    double capacitance_pf;

    double leak_mv;
    double *leak_ns, *charging_ns; /* capacitance over the step */
    struct cable_link *links;
    struct cable_row *rows;
};

/* `load_pf` is added at the soma, and is no part of capacitance_pf. */
void cable_init(struct cable *cable, const struct tree *tree, const struct cable_membrane *membrane,
                double step_ms, double load_pf);
void cable_free(struct cable *cable);

/* One step with the packs' conductances, and i_pa into the soma. */
void cable_step(struct cable *cable, double i_pa);
/* The same for a step without end. */
void cable_settle(struct cable *cable, double i_pa);
