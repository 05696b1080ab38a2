#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/base/rng.h"
#include "lib/info/dynamics/broja.h"

enum { SIZE = 10 };

struct table {
    uint32_t count[SIZE][SIZE][2];
};

static struct decomposition decompose(const struct table *table)
{
    struct state first[SIZE] = {0}, second[SIZE] = {0}, both[SIZE * SIZE] = {0};
    for (int a = 0; a < SIZE; a++)
        for (int b = 0; b < SIZE; b++)
            for (int y = 0; y < 2; y++) {
                first[a].count[y] += table->count[a][b][y];
                second[b].count[y] += table->count[a][b][y];
                both[a * SIZE + b].count[y] = table->count[a][b][y];
            }
    return broja_decompose((struct tabulation){first, SIZE}, (struct tabulation){second, SIZE},
                           (struct tabulation){both, COUNT_OF(both)});
}

/* From words such as "011:3": the two sources, the target, and the count. */
static struct decomposition decompose_text(const char *text)
{
    struct table table = {0};
    for (const char *colon = text; (colon = strchr(colon, ':')); colon++)
        table.count[colon[-3] - '0'][colon[-2] - '0'][colon[-1] - '0'] =
            (uint32_t)strtoul(colon + 1, NULL, 10);
    return decompose(&table);
}

static void check_parts(struct decomposition parts, const double expected[4], double tolerance)
{
    assert_near(parts.shared, expected[0], tolerance);
    assert_near(parts.unique[0], expected[1], tolerance);
    assert_near(parts.unique[1], expected[2], tolerance);
    assert_near(parts.synergy, expected[3], tolerance);
    assert_near(parts.error_bound, 0, 1e-12);
}

TEST(logic_gates_have_their_textbook_decompositions)
{
    check_parts(decompose_text("000:1 011:1 101:1 110:1"), (double[]){0, 0, 0, 1}, 1e-14);
    check_parts(decompose_text("000:1 010:1 101:1 111:1"), (double[]){0, 1, 0, 0}, 1e-14);
    check_parts(decompose_text("000:1 111:1"), (double[]){1, 0, 0, 0}, 1e-14);
    check_parts(decompose_text("000:1 010:1 100:1 111:1"),
                (double[]){1.5 - 0.75 * log2(3), 0, 0, 0.5}, 1e-14);
    check_parts(decompose_text("000:5 110:2"), (double[]){0, 0, 0, 0}, 0);
}

static struct table random_table(gsl_rng *rng, int rows, int columns, unsigned long most)
{
    struct table table = {.count[0][0][0] = 1};
    for (int a = 0; a < rows; a++)
        for (int b = 0; b < columns; b++)
            for (int y = 0; y < 2; y++)
                if (gsl_rng_uniform(rng) < 0.6)
                    table.count[a][b][y] += (uint32_t)gsl_rng_uniform_int(rng, most);
    return table;
}

static double cell_entropy(double silent, double spiking)
{
    double all = silent + spiking;
    return silent > 0 && spiking > 0 ? silent * log2(all / silent) + spiking * log2(all / spiking)
                                     : 0;
}

/* N H(Y | S1, S2) of a 2 by 2 table, after moving shift[y] samples onto its diagonal. */
static double shifted_entropy(const struct table *table, const double shift[2])
{
    double sum = 0;
    for (int a = 0; a < 2; a++)
        for (int b = 0; b < 2; b++)
            sum += cell_entropy(table->count[a][b][0] + (a == b ? shift[0] : -shift[0]),
                                table->count[a][b][1] + (a == b ? shift[1] : -shift[1]));
    return sum;
}

/* The definition itself: a ternary search of the concave entropy, over shift[y] and later ones. */
static double greatest_entropy(const struct table *table, double shift[2], int y)
{
    if (y == 2)
        return shifted_entropy(table, shift);
    double low = -(double)MIN_OF(table->count[0][0][y], table->count[1][1][y]);
    double high = MIN_OF(table->count[0][1][y], table->count[1][0][y]), entropy[2];
    for (int step = 0; step < 55; step++) {
        double thirds[] = {(2 * low + high) / 3, (low + 2 * high) / 3};
        for (int i = 0; i < 2; i++) {
            shift[y] = thirds[i];
            entropy[i] = greatest_entropy(table, shift, y + 1);
        }
        if (entropy[0] < entropy[1])
            low = thirds[0];
        else
            high = thirds[1];
    }
    return entropy[0];
}

TEST(synergy_is_what_a_direct_search_of_the_definition_finds)
{
    gsl_rng *rng = rng_new(1);
    for (int trial = 0; trial < 60; trial++) {
        struct table table = random_table(rng, 2, 2, 30);
        double samples = 0, shift[2] = {0}, own = shifted_entropy(&table, shift);
        for (int a = 0; a < 2; a++)
            for (int b = 0; b < 2; b++)
                samples += table.count[a][b][0] + table.count[a][b][1];
        assert_near(decompose(&table).synergy, (greatest_entropy(&table, shift, 0) - own) / samples,
                    1e-7);
    }
    gsl_rng_free(rng);
}

TEST(the_duality_gap_closes_on_tables_of_any_shape)
{
    gsl_rng *rng = rng_new(2);
    for (int trial = 0; trial < 3000; trial++) {
        struct table table =
            random_table(rng, 1 + trial % SIZE, 1 + trial / SIZE % SIZE, trial % 3 ? 3 : 10000000);
        assert_near(decompose(&table).error_bound, 0, 1e-12);
    }
    gsl_rng_free(rng);
}

TEST(the_small_reference_distributions_match)
{
    const char *folder = getenv("GCLAMP_REFERENCE_DATA");
    char *path = mem_printf("%s/pairs/pid.tsv", folder ? folder : "../shared/data");
    FILE *file = fopen(path, "re");
    free(path);
    if (!file)
        skip();
    int rows = 0;
    for (char line[1024]; fgets(line, sizeof line, file);) {
        if (!strchr(line, ':'))
            continue;
        char *at = line;
        for (int column = 0; column < 9; column++)
            at += strcspn(at, "\t") + 1;
        double expected[4];
        for (int part = 0; part < 4; part++)
            expected[part] = strtod(at, &at);
        check_parts(decompose_text(at), expected, 1e-10);
        rows++;
    }
    fclose(file);
    assert_int_equal(rows, 11);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(logic_gates_have_their_textbook_decompositions),
        cmocka_unit_test(synergy_is_what_a_direct_search_of_the_definition_finds),
        cmocka_unit_test(the_duality_gap_closes_on_tables_of_any_shape),
        cmocka_unit_test(the_small_reference_distributions_match),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
