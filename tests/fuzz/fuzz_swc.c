/* Any bytes are either refused, or make a tree that the solver can work on. */
#include <math.h>
#include <stdlib.h>

#include "drivers/model/tree.h"
#include "lib/formats/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static void check_tree(const struct tree *tree)
{
    if (!(tree_area_um2(tree) > 0) || !isfinite(tree_area_um2(tree)))
        abort();
    for (size_t i = 1; i < tree->count; i++) {
        const struct compartment *compartment = &tree->compartments[i];
        if (compartment->parent >= i || !(compartment->area_um2 > 0) ||
            !(compartment->section_per_um > 0) || !isfinite(compartment->section_per_um))
            abort();
    }
    for (size_t i = 0; i < tree->point_count; i++)
        if (tree->points[i].compartment >= tree->count &&
            tree->points[i].compartment != TREE_LEFT_OUT)
            abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct buffer text = {0};
    struct swc swc = {0};
    struct tree tree = {0};
    struct error error;
    if (text_decode(bytes, size, &text, &error) && text.data &&
        swc_parse("cell.swc", text.data, &swc, &error) &&
        tree_build(&tree, &swc, "cell.swc", &error))
        check_tree(&tree);
    tree_free(&tree);
    swc_free(&swc);
    buffer_free(&text);
    return 0;
}
