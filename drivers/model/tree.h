/*
 * A cell's shape cut into compartments. Each unbranched stretch is divided evenly; a compartment
 * sits at each division, branch point and tip, and owns the membrane half-way to its neighbours.
 */
#pragma once

#include "lib/formats/swc.h"

enum { TREE_MAX_COMPARTMENTS = 20000 };

#define TREE_LONGEST_UM 16.0
#define TREE_LEFT_OUT UINT32_MAX

struct compartment {
    uint32_t parent;
    uint32_t branch;       /* the same along an unbranched stretch; 0 for the soma */
    double area_um2;       /* of dendrite */
    double distance_um;    /* along the dendrite, from where it leaves the soma */
    double section_per_um; /* the integral of 1 / cross-section, from the parent */
};

struct tree_point {
    int64_t id;
    uint32_t compartment; /* the nearest, or TREE_LEFT_OUT for the axon */
};

/* Compartment 0 is the soma. The others follow in order of their number of ancestors. */
struct tree {
    struct compartment *compartments;
    size_t count;
    double soma_area_um2;
    struct tree_point *points;
    size_t point_count;
};

/* Leaves out the axon, unless it carries a dendrite. `name` is for messages. */
bool tree_build(struct tree *tree, const struct swc *swc, const char *name,
                struct error *error) MUST_CHECK;
void tree_free(struct tree *tree);

/* Soma and dendrites. */
double tree_area_um2(const struct tree *tree);
