#include "drivers/model/stellate_shape.h"

#include <math.h>

#include "lib/base/mem.h"

#define SOMA_AREA_UM2 329.7
#define DENDRITE_AREA_UM2 11183.0
#define DENDRITE_LENGTH_UM 5243.0

/* In each dendrite, branch 1 is the trunk and branch b forks into 2b and 2b + 1. */
enum { DENDRITES = 6, BRANCHES = 13, ALL_BRANCHES = DENDRITES * BRANCHES };

struct branch {
    double length_um, radius_um, angle;
};

/* Short, thick inner branches and long, thin tips, no two alike. Sizes are relative as yet. */
static struct branch sketch_branch(int index)
{
    int dendrite = index / BRANCHES, number = index % BRANCHES + 1;
    int order = ilogb(number);
    bool is_tip = 2 * number > BRANCHES;
    double variation = 0.6 + 0.8 * fmod(index * (sqrt(5) - 1) / 2, 1);
    double across = (number + 0.5) / (1 << order) - 1;
    return (struct branch){
        .length_um = variation * (is_tip ? 105 : 15 + 5 * order),
        .radius_um = is_tip ? 0.3 : 0.7 - 0.13 * order,
        .angle = 2 * M_PI * (dendrite + across) / DENDRITES,
    };
}

static void scale_branches(struct branch branches[ALL_BRANCHES])
{
    double length_um = 0, area_um2 = 0;
    for (int i = 0; i < ALL_BRANCHES; i++) {
        length_um += branches[i].length_um;
        area_um2 += 2 * M_PI * branches[i].radius_um * branches[i].length_um;
    }
    double stretch = DENDRITE_LENGTH_UM / length_um;
    for (int i = 0; i < ALL_BRANCHES; i++) {
        branches[i].length_um *= stretch;
        branches[i].radius_um *= DENDRITE_AREA_UM2 / (area_um2 * stretch);
    }
}

static uint32_t add_point(struct swc *swc, uint32_t parent, const struct branch *branch,
                          double length_um)
{
    uint32_t index = (uint32_t)swc->count++;
    swc->points[index] = (struct swc_point){
        .id = index + 1,
        .type = SWC_DENDRITE,
        .x_um = swc->points[parent].x_um + length_um * cos(branch->angle),
        .y_um = swc->points[parent].y_um + length_um * sin(branch->angle),
        .radius_um = branch->radius_um,
        .parent = parent,
    };
    return index;
}

struct swc stellate_shape(void)
{
    struct branch branches[ALL_BRANCHES];
    for (int i = 0; i < ALL_BRANCHES; i++)
        branches[i] = sketch_branch(i);
    scale_branches(branches);

    struct swc swc = {mem_alloc(1 + 2 * ALL_BRANCHES, sizeof *swc.points), 1};
    swc.points[0] = (struct swc_point){
        .id = 1, .type = SWC_SOMA, .radius_um = sqrt(SOMA_AREA_UM2 / (4 * M_PI))};
    uint32_t ends[BRANCHES + 1] = {0};
    for (int i = 0; i < ALL_BRANCHES; i++) {
        int number = i % BRANCHES + 1;
        uint32_t start = add_point(&swc, ends[number / 2], &branches[i], 0);
        ends[number] = add_point(&swc, start, &branches[i], branches[i].length_um);
    }
    return swc;
}
