#include "drivers/model/cable.h"

#include "lib/base/mem.h"

struct cable_link {
    double axial_ns;
    size_t parent;
};

/* A compartment and all beyond it, as a conductance to ground and a current source. */
struct cable_row {
    double g_ns, i_pa;
};

void cable_init(struct cable *cable, const struct tree *tree, const struct cable_membrane *membrane,
                double step_ms, double load_pf)
{
    size_t pack_count = (tree->count + PACK - 1) / PACK, room = pack_count * PACK;
    double pf_per_um2 = membrane->capacitance_uf_per_cm2 * 1e-2;
    *cable = (struct cable){
        .count = tree->count,
        .pack_count = pack_count,
        .packs = mem_alloc(pack_count, sizeof *cable->packs),
        .v_mv = mem_alloc(room, sizeof *cable->v_mv),
        .capacitance_pf = tree_area_um2(tree) * pf_per_um2,
        .leak_mv = membrane->leak_mv,
        .leak_ns = mem_alloc(room, sizeof *cable->leak_ns),
        .charging_ns = mem_alloc(room, sizeof *cable->charging_ns),
        .links = mem_alloc(room, sizeof *cable->links),
        .rows = mem_alloc(room, sizeof *cable->rows),
    };
    for (size_t i = 0; i < tree->count; i++) {
        const struct compartment *compartment = &tree->compartments[i];
        double area_um2 = compartment->area_um2 + (i == 0 ? tree->soma_area_um2 : 0);
        cable->leak_ns[i] = area_um2 * 10 / membrane->resistance_ohm_cm2;
        cable->charging_ns[i] = (area_um2 * pf_per_um2 + (i == 0 ? load_pf : 0)) / step_ms;
        if (i > 0)
            cable->links[i] = (struct cable_link){
                1e5 / (membrane->axial_ohm_cm * compartment->section_per_um), compartment->parent};
    }
    for (size_t i = 0; i < room; i++)
        cable->v_mv[i] = membrane->leak_mv;
}

void cable_free(struct cable *cable)
{
    free(cable->packs);
    free(cable->v_mv);
    free(cable->leak_ns);
    free(cable->charging_ns);
    free(cable->links);
    free(cable->rows);
}

/* `inertia` is 1 for a step and 0 for the steady state. */
static inline __attribute__((always_inline)) void fill_rows(const struct cable *cable,
                                                            double inertia)
{
    const double leak_mv = cable->leak_mv;
    for (size_t p = 0; p < cable->pack_count; p++) {
        const float *g_ns = (const float *)&cable->packs[p].g_ns;
        const float *ge_pa = (const float *)&cable->packs[p].ge_pa;
        const double *leak_ns = cable->leak_ns + p * PACK, *v_mv = cable->v_mv + p * PACK;
        const double *charging_ns = cable->charging_ns + p * PACK;
        struct cable_row *rows = cable->rows + p * PACK;
#ifndef __clang__
#pragma GCC ivdep
#endif
        for (size_t i = 0; i < PACK; i++) {
            double held_ns = inertia * charging_ns[i];
            rows[i] = (struct cable_row){held_ns + leak_ns[i] + g_ns[i],
                                         held_ns * v_mv[i] + leak_ns[i] * leak_mv + ge_pa[i]};
        }
    }
}

/*
 * From the tips inward, each row is folded into its parent's through the axial conductance; only
 * positive conductances are added, so a very short link loses no precision. The row keeps what
 * the way back needs: V = i_pa + g_ns x the parent's V.
 */
CPU_CLONES static void solve_rows(const struct cable *cable, double i_pa)
{
    struct cable_row *rows = cable->rows;
    const struct cable_link *links = cable->links;
    double *v_mv = cable->v_mv;
    const size_t count = cable->count;
    for (size_t i = count - 1; i > 0; i--) {
        const struct cable_row row = rows[i];
        const struct cable_link link = links[i];
        double resistance_gohm = 1 / (row.g_ns + link.axial_ns);
        double share = link.axial_ns * resistance_gohm;
        rows[link.parent].g_ns += share * row.g_ns;
        rows[link.parent].i_pa += share * row.i_pa;
        rows[i] = (struct cable_row){share, row.i_pa * resistance_gohm};
    }
    v_mv[0] = (rows[0].i_pa + i_pa) / rows[0].g_ns;
    for (size_t i = 1; i < count; i++)
        v_mv[i] = rows[i].i_pa + rows[i].g_ns * v_mv[links[i].parent];

    for (size_t p = 0; p < cable->pack_count; p++) {
        float *packed_mv = (float *)&cable->packs[p].v_mv;
        for (size_t i = 0; i < PACK; i++)
            packed_mv[i] = (float)v_mv[p * PACK + i];
    }
}

CPU_CLONES void cable_step(struct cable *cable, double i_pa)
{
    fill_rows(cable, 1);
    solve_rows(cable, i_pa);
}

void cable_settle(struct cable *cable, double i_pa)
{
    fill_rows(cable, 0);
    solve_rows(cable, i_pa);
}
