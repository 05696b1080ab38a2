#include "drivers/model/sites.h"

#include <inttypes.h>
#include <math.h>

#include "lib/base/mem.h"

/* A placement that comes no nearer than this to what was asked for is a mistake. */
#define FARTHEST_SD 4.0
#define FARTHEST_UM (2 * TREE_LONGEST_UM)

static void sites_reserve(struct dendrite_sites *sites, size_t count)
{
    sites->compartments = mem_alloc(count, sizeof *sites->compartments);
    sites->shares = mem_alloc(count, sizeof *sites->shares);
}

static void sites_add(struct dendrite_sites *sites, size_t compartment, double weight)
{
    if (weight > 0) {
        sites->compartments[sites->count] = (uint32_t)compartment;
        sites->shares[sites->count++] = weight;
    }
}

static double reach_um(const struct tree *tree)
{
    double distance_um = 0;
    for (size_t i = 0; i < tree->count; i++)
        distance_um = fmax(distance_um, tree->compartments[i].distance_um);
    return distance_um;
}

static bool locate_by_area(const struct tree *tree, struct dendrite_sites *sites,
                           struct error *error)
{
    sites_reserve(sites, tree->count);
    for (size_t i = 0; i < tree->count; i++)
        sites_add(sites, i, tree->compartments[i].area_um2);
    return sites->count > 0 || error_input(error, "the cell has no dendrites to spread it over");
}

static bool locate_by_distance(const struct tree *tree, const struct placement *placement,
                               struct dendrite_sites *sites, struct error *error)
{
    sites_reserve(sites, tree->count);
    bool reached = false;
    for (size_t i = 1; i < tree->count; i++) {
        double z = (tree->compartments[i].distance_um - placement->distance_um) /
                   placement->distance_sd_um;
        reached |= fabs(z) <= FARTHEST_SD;
        sites_add(sites, i, exp(-z * z / 2));
    }
    return reached ||
           error_input(error,
                       "no compartment lies near %g ± %g µm from the soma; they are up to %g µm "
                       "apart, and the dendrites reach %.0f µm",
                       placement->distance_um, placement->distance_sd_um, TREE_LONGEST_UM,
                       reach_um(tree));
}

static bool locate_points(const struct tree *tree, const struct numbers *ids,
                          struct dendrite_sites *sites, struct error *error)
{
    if (tree->point_count == 0)
        return error_input(error, "the built-in cell has no named points; give the rig a [cell] "
                                  "morphology, or place the synapse by contacts and distance");
    sites_reserve(sites, ids->count);
    const struct tree_point *end = tree->points + tree->point_count;
    for (size_t i = 0; i < ids->count; i++) {
        const struct tree_point *point = tree->points;
        while (point < end && (double)point->id != ids->values[i])
            point++;
        if (point == end)
            return error_input(error, "the morphology has no point %.15g", ids->values[i]);
        if (point->compartment == TREE_LEFT_OUT)
            return error_input(error, "point %" PRId64 " is on the axon, which is not simulated",
                               point->id);
        sites_add(sites, point->compartment, 1);
    }
    return true;
}

/* The middle of `count` compartments from `last` inward, or NaN if its branch has too few. */
static double cluster_distance_um(const struct tree *tree, size_t last, int64_t count)
{
    const struct compartment *outer = &tree->compartments[last], *inner = outer;
    for (int64_t i = 1; i < count; i++) {
        inner = &tree->compartments[inner->parent];
        if (inner->branch != outer->branch)
            return NAN;
    }
    return (inner->distance_um + outer->distance_um) / 2;
}

static bool locate_contacts(const struct tree *tree, const struct placement *placement,
                            struct dendrite_sites *sites, struct error *error)
{
    int64_t count = MAX_OF(placement->contacts, 1);
    size_t last = 0;
    double least_miss_um = FARTHEST_UM;
    for (size_t i = 1; i < tree->count; i++) {
        double miss_um = fabs(cluster_distance_um(tree, i, count) - placement->distance_um);
        if (miss_um < least_miss_um) {
            least_miss_um = miss_um;
            last = i;
        }
    }
    if (last == 0)
        return error_input(error,
                           "no branch has room for %" PRId64 " contacts, up to %g µm apart, around "
                           "%g µm from the soma; the dendrites reach %.0f µm",
                           count, TREE_LONGEST_UM, placement->distance_um, reach_um(tree));
    sites_reserve(sites, (size_t)count);
    for (int64_t i = 0; i < count; i++, last = tree->compartments[last].parent)
        sites_add(sites, last, 1);
    return true;
}

static bool weigh_sites(const struct tree *tree, const struct placement *placement,
                        struct dendrite_sites *sites, struct error *error)
{
    switch (placement->location) {
    case LOCATION_AREA:
        return locate_by_area(tree, sites, error);
    case LOCATION_DISTANCE:
        return locate_by_distance(tree, placement, sites, error);
    case LOCATION_POINTS:
        return placement->points.count > 0 ? locate_points(tree, &placement->points, sites, error)
                                           : locate_contacts(tree, placement, sites, error);
    default:
        sites_reserve(sites, 1);
        sites_add(sites, 0, 1);
        return true;
    }
}

bool sites_locate(const struct tree *tree, const struct placement *placement,
                  struct dendrite_sites *sites, struct error *error)
{
    *sites = (struct dendrite_sites){0};
    if (!weigh_sites(tree, placement, sites, error)) {
        free(sites->compartments);
        free(sites->shares);
        *sites = (struct dendrite_sites){0};
        return false;
    }
    double total = 0;
    for (size_t i = 0; i < sites->count; i++)
        total += sites->shares[i];
    for (size_t i = 0; i < sites->count; i++)
        sites->shares[i] /= total;
    return true;
}
