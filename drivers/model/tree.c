#include "drivers/model/tree.h"

#include <inttypes.h>
#include <math.h>

#include "lib/base/mem.h"

#define THINNEST_UM 1e-3
/* A stretch shorter than this joins the compartment that it starts from. */
#define SHORTEST_UM 1e-3

/* What is worked out for each point of the shape. */
struct mark {
    bool kept, in_soma;
    uint32_t children;
    uint32_t stretch; /* 0 in the soma */
    double distance_um;
};

/* An unbranched stretch. Its compartments are first to first + divisions - 1, going outward. */
struct stretch {
    uint32_t from_point;
    double start_um, length_um;
    uint32_t from, first, divisions;
};

struct cutter {
    const struct swc *swc;
    struct mark *marks;
    struct stretch *stretches;
    size_t stretch_count;
    struct tree *tree;
};

static double gap_um(const struct swc_point *a, const struct swc_point *b)
{
    return hypot(hypot(a->x_um - b->x_um, a->y_um - b->y_um), a->z_um - b->z_um);
}

static double cone_area_um2(double length_um, double r1_um, double r2_um)
{
    return length_um > 0 ? M_PI * (r1_um + r2_um) * hypot(length_um, r1_um - r2_um) : 0;
}

static void mark_kept(struct cutter *cutter)
{
    const struct swc_point *points = cutter->swc->points;
    for (size_t i = cutter->swc->count - 1; i > 0; i--) {
        struct mark *mark = &cutter->marks[i];
        mark->kept = mark->children > 0 || points[i].type != SWC_AXON;
        cutter->marks[points[i].parent].children += mark->kept;
    }
    cutter->marks[0].kept = true;
}

/* One point is a sphere. Several are a chain of cones, which for three points has the same area. */
static double measure_soma_um2(struct cutter *cutter)
{
    const struct swc_point *points = cutter->swc->points;
    if (points[0].type != SWC_SOMA)
        return 0;
    cutter->marks[0].in_soma = true;
    double area_um2 = 0;
    for (size_t i = 1; i < cutter->swc->count; i++) {
        const struct swc_point *point = &points[i], *parent = &points[point->parent];
        if (point->type != SWC_SOMA || !cutter->marks[point->parent].in_soma)
            continue;
        cutter->marks[i].in_soma = true;
        area_um2 += cone_area_um2(gap_um(point, parent), point->radius_um, parent->radius_um);
    }
    return area_um2 > 0 ? area_um2 : 4 * M_PI * points[0].radius_um * points[0].radius_um;
}

static bool check_radii(const struct cutter *cutter, const char *name, struct error *error)
{
    for (size_t i = 0; i < cutter->swc->count; i++) {
        const struct swc_point *point = &cutter->swc->points[i];
        bool needed = cutter->marks[i].in_soma ? cutter->tree->soma_area_um2 < THINNEST_UM
                                               : cutter->marks[i].kept;
        if (needed && point->radius_um < THINNEST_UM)
            return error_input(error, "%s:%u: point %" PRId64 " needs a radius of %g µm or more",
                               name, point->line, point->id, THINNEST_UM);
    }
    return true;
}

/* A child of the soma starts its dendrite, with no cable between them. */
static void find_stretches(struct cutter *cutter)
{
    const struct swc_point *points = cutter->swc->points;
    cutter->stretch_count = 1;
    for (size_t i = 1; i < cutter->swc->count; i++) {
        struct mark *mark = &cutter->marks[i];
        const struct mark *parent = &cutter->marks[points[i].parent];
        if (!mark->kept || parent->in_soma)
            continue;
        mark->distance_um = parent->distance_um + gap_um(&points[i], &points[points[i].parent]);
        mark->stretch = parent->stretch;
        if (parent->stretch == 0 || parent->children > 1) {
            mark->stretch = (uint32_t)cutter->stretch_count++;
            cutter->stretches[mark->stretch] =
                (struct stretch){.from_point = points[i].parent, .start_um = parent->distance_um};
        }
        struct stretch *stretch = &cutter->stretches[mark->stretch];
        stretch->length_um = mark->distance_um - stretch->start_um;
    }
}

static uint32_t stretch_compartment(const struct stretch *stretch, uint32_t division)
{
    return division == 0 ? stretch->from : stretch->first + division - 1;
}

static uint32_t nearest_compartment(const struct cutter *cutter, size_t point)
{
    const struct mark *mark = &cutter->marks[point];
    const struct stretch *stretch = &cutter->stretches[mark->stretch];
    if (!mark->kept)
        return TREE_LEFT_OUT;
    if (stretch->divisions == 0)
        return stretch->from;
    double part = (mark->distance_um - stretch->start_um) / stretch->length_um;
    return stretch_compartment(stretch, (uint32_t)lround(part * stretch->divisions));
}

static bool divide_stretches(struct cutter *cutter, const char *name, struct error *error)
{
    size_t count = 1;
    for (size_t s = 1; s < cutter->stretch_count; s++) {
        struct stretch *stretch = &cutter->stretches[s];
        double divisions =
            stretch->length_um < SHORTEST_UM ? 0 : ceil(stretch->length_um / TREE_LONGEST_UM);
        if ((double)count + divisions > TREE_MAX_COMPARTMENTS)
            return error_input(error,
                               "%s: the cell needs more than %d compartments of %g µm; check that "
                               "the file is in µm",
                               name, TREE_MAX_COMPARTMENTS, TREE_LONGEST_UM);
        stretch->from = nearest_compartment(cutter, stretch->from_point);
        stretch->first = (uint32_t)count;
        stretch->divisions = (uint32_t)divisions;
        count += stretch->divisions;
    }
    cutter->tree->count = count;
    return count > 1 || cutter->tree->soma_area_um2 > 0 ||
           error_input(error, "%s: the cell has neither a soma (type 1) nor a dendrite", name);
}

static void link_compartments(const struct cutter *cutter)
{
    for (uint32_t s = 1; s < cutter->stretch_count; s++) {
        const struct stretch *stretch = &cutter->stretches[s];
        for (uint32_t d = 1; d <= stretch->divisions; d++)
            cutter->tree->compartments[stretch_compartment(stretch, d)] = (struct compartment){
                .parent = stretch_compartment(stretch, d - 1),
                .branch = s,
                .distance_um = stretch->start_um + stretch->length_um * d / stretch->divisions,
            };
    }
}

/* Shares out the cone that ends at a point among the half-divisions that it crosses. */
static void add_cone(const struct cutter *cutter, size_t index)
{
    const struct swc_point *point = &cutter->swc->points[index];
    const struct stretch *stretch = &cutter->stretches[cutter->marks[index].stretch];
    double begin_um = cutter->marks[point->parent].distance_um - stretch->start_um;
    double end_um = cutter->marks[index].distance_um - stretch->start_um;
    if (stretch->divisions == 0 || end_um <= begin_um)
        return;
    double begin_radius_um = cutter->swc->points[point->parent].radius_um;
    double widening_um = point->radius_um - begin_radius_um;
    double half_um = stretch->length_um / (2 * stretch->divisions);
    struct compartment *compartments = cutter->tree->compartments;
    for (uint32_t half = (uint32_t)(begin_um / half_um); half < 2 * stretch->divisions; half++) {
        double a_um = fmax(begin_um, half * half_um), b_um = fmin(end_um, (half + 1) * half_um);
        if (a_um >= end_um)
            break;
        double r1_um = begin_radius_um + widening_um * (a_um - begin_um) / (end_um - begin_um);
        double r2_um = begin_radius_um + widening_um * (b_um - begin_um) / (end_um - begin_um);
        compartments[stretch_compartment(stretch, (half + 1) / 2)].area_um2 +=
            cone_area_um2(b_um - a_um, r1_um, r2_um);
        compartments[stretch_compartment(stretch, half / 2 + 1)].section_per_um +=
            (b_um - a_um) / (M_PI * r1_um * r2_um);
    }
}

/* Neighbours in this order do not depend on each other, so the solver's work on them overlaps. */
static void order_by_depth(struct tree *tree)
{
    uint32_t *places = mem_alloc(tree->count, sizeof *places);
    uint32_t *starts = mem_alloc(tree->count + 1, sizeof *starts);
    for (size_t i = 1; i < tree->count; i++) {
        places[i] = places[tree->compartments[i].parent] + 1;
        starts[places[i] + 1]++;
    }
    starts[1] = 1;
    for (size_t depth = 1; depth < tree->count; depth++)
        starts[depth + 1] += starts[depth];

    struct compartment *ordered = mem_alloc(tree->count, sizeof *ordered);
    for (size_t i = 0; i < tree->count; i++) {
        places[i] = starts[places[i]]++;
        ordered[places[i]] = tree->compartments[i];
        ordered[places[i]].parent = places[tree->compartments[i].parent];
    }
    for (struct tree_point *p = tree->points; p < tree->points + tree->point_count; p++)
        if (p->compartment != TREE_LEFT_OUT)
            p->compartment = places[p->compartment];
    free(tree->compartments);
    tree->compartments = ordered;
    free(starts);
    free(places);
}

static void fill_tree(const struct cutter *cutter)
{
    struct tree *tree = cutter->tree;
    tree->compartments = mem_alloc(tree->count, sizeof *tree->compartments);
    tree->point_count = cutter->swc->count;
    tree->points = mem_alloc(tree->point_count, sizeof *tree->points);
    link_compartments(cutter);
    for (size_t i = 0; i < tree->point_count; i++) {
        add_cone(cutter, i);
        tree->points[i] =
            (struct tree_point){cutter->swc->points[i].id, nearest_compartment(cutter, i)};
    }
    order_by_depth(tree);
}

bool tree_build(struct tree *tree, const struct swc *swc, const char *name, struct error *error)
{
    struct cutter cutter = {
        .swc = swc,
        .marks = mem_alloc(swc->count, sizeof *cutter.marks),
        .stretches = mem_alloc(swc->count, sizeof *cutter.stretches),
        .tree = tree,
    };
    mark_kept(&cutter);
    *tree = (struct tree){.soma_area_um2 = measure_soma_um2(&cutter)};
    find_stretches(&cutter);
    bool ok = check_radii(&cutter, name, error) && divide_stretches(&cutter, name, error);
    if (ok)
        fill_tree(&cutter);
    free(cutter.stretches);
    free(cutter.marks);
    return ok;
}

void tree_free(struct tree *tree)
{
    free(tree->compartments);
    free(tree->points);
    *tree = (struct tree){0};
}

double tree_area_um2(const struct tree *tree)
{
    double area_um2 = tree->soma_area_um2;
    for (size_t i = 0; i < tree->count; i++)
        area_um2 += tree->compartments[i].area_um2;
    return area_um2;
}
