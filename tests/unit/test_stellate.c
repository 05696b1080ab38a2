#include <stdio.h>
#include <unistd.h>

#include "lib/base/fs.h"
#include "tests/unit/model_cell.h"

/* 800 µm of cable, 1 µm thick, with and without a soma. */
#define CABLE "1 3 0 0 0 0.5 -1\n2 3 400 0 0 0.5 1\n3 3 800 0 0 0.5 2\n"
#define SOMA "9 1 0 0 0 10 -1\n"
#define BALL_AND_STICK SOMA "1 3 0 0 0 0.5 9\n2 3 400 0 0 0.5 1\n3 3 800 0 0 0.5 2\n"
#define LENGTH_CONSTANT_UM (1e4 * sqrt(16000 * 1e-4 / (4 * 100)))
#define CABLE_LENGTH (800 / LENGTH_CONSTANT_UM)
#define ENDLESS_GOHM (100 * 1e-5 * LENGTH_CONSTANT_UM / (M_PI * 0.25))
#define TAU_MS 24.0

static void open_passive(struct cell *cell, const char *swc)
{
    char path[] = "/tmp/gclamp-swc-XXXXXX";
    int fd = mkstemp(path);
    assert_true(fs_write_all(fd, swc, strlen(swc)));
    close(fd);
    char *keys = mem_printf("[cell]\nchannels = no\nmorphology = %s", path);
    cell_open(cell, &driver_stellate, keys);
    free(keys);
    unlink(path);
}

static void open_reference(struct cell *cell, const char *channels)
{
    const char *folder = getenv("GCLAMP_REFERENCE_DATA");
    char path[4096];
    snprintf(path, sizeof path, "%s/stellate/stellate.swc", folder ? folder : "../shared/data");
    if (!fs_exists(path))
        skip();
    char *keys = mem_printf("[cell]\nchannels = %s\nmorphology = %s", channels, path);
    cell_open(cell, &driver_stellate, keys);
    free(keys);
}

static double input_resistance_gohm(struct cell *cell)
{
    return (cell_held_mv(cell, 10) + 70) / 10;
}

static struct dendrite_sites locate(struct cell *cell, struct placement placement)
{
    struct dendrite_sites sites;
    struct error error;
    assert_ok(cell->device->dendrites->locate(cell->device, &placement, &sites, &error), &error);
    double total = 0;
    for (size_t i = 0; i < sites.count; i++)
        total += sites.shares[i];
    assert_near(total, 1, 1e-12);
    return sites;
}

static void free_sites(struct dendrite_sites *sites)
{
    free(sites->compartments);
    free(sites->shares);
}

static void expect_no_place(struct cell *cell, struct placement placement, const char *message)
{
    struct dendrite_sites sites;
    struct error error = {0};
    assert_false(cell->device->dendrites->locate(cell->device, &placement, &sites, &error));
    assert_int_equal(error.kind, ERROR_INPUT);
    assert_contains(error.message, message);
}

static uint32_t compartment_of(struct cell *cell, double id)
{
    struct dendrite_sites sites =
        locate(cell, (struct placement){LOCATION_POINTS, .points = {&id, 1}});
    uint32_t compartment = sites.compartments[0];
    free_sites(&sites);
    return compartment;
}

/* The potential there, from a synapse too small to matter. */
static double local_mv(struct cell *cell, uint32_t compartment)
{
    const struct dendrite_ops *dendrites = cell->device->dendrites;
    double g_ns, gv_pa;
    dendrites->configure(cell->device, &(struct dendrite_kinetics){0, 1, 0}, 1);
    dendrites->excite(cell->device, 0, compartment, 1e-6, 0);
    dendrites->collect(cell->device, 0, &g_ns, &gv_pa);
    return gv_pa / g_ns;
}

TEST(a_uniform_cable_has_the_analytic_resistance_and_attenuation)
{
    struct cell cell;
    open_passive(&cell, CABLE);
    double gohm = ENDLESS_GOHM / tanh(CABLE_LENGTH);
    assert_near(input_resistance_gohm(&cell) / gohm, 1, 2e-4);
    assert_near(local_mv(&cell, compartment_of(&cell, 2)) + 70,
                10 * gohm * cosh(CABLE_LENGTH / 2) / cosh(CABLE_LENGTH), 1e-3);
    assert_near(local_mv(&cell, compartment_of(&cell, 3)) + 70, 10 * gohm / cosh(CABLE_LENGTH),
                1e-3);
    cell_close(&cell);
}

TEST(a_uniform_cable_charges_as_ralls_series_says)
{
    struct cell cell;
    open_passive(&cell, CABLE);
    cell_write(&cell, 10);
    for (int t_ms = 2; t_ms <= 60; t_ms += 2) {
        double left = exp(-t_ms / TAU_MS);
        for (int n = 1; n < 20; n++) {
            double faster = 1 + pow(n * M_PI / CABLE_LENGTH, 2);
            left += 2 * exp(-faster * t_ms / TAU_MS) / faster;
        }
        assert_near(cell_read_mv(&cell, 40) + 70,
                    10 * ENDLESS_GOHM * (1 / tanh(CABLE_LENGTH) - left / CABLE_LENGTH), 0.01);
    }
    cell_close(&cell);
}

TEST(a_fork_that_keeps_the_three_halves_rule_acts_as_one_cable)
{
    double radius_um = 0.5 / cbrt(4), length_um = 400 * sqrt(radius_um / 0.5);
    char *swc = mem_printf(SOMA "1 3 0 0 0 0.5 9\n2 3 400 0 0 0.5 1\n"
                                "3 3 400 0 0 %.9f 2\n4 3 400 %.9f 0 %.9f 3\n"
                                "5 3 400 0 0 %.9f 2\n6 3 400 0 %.9f %.9f 5\n",
                           radius_um, length_um, radius_um, radius_um, length_um, radius_um);
    struct cell cell;
    open_passive(&cell, swc);
    double soma_ns = 4 * M_PI * 100 * 10 / 16000;
    assert_near(1 / input_resistance_gohm(&cell), soma_ns + tanh(CABLE_LENGTH) / ENDLESS_GOHM,
                1e-3);
    cell_close(&cell);
    free(swc);
}

TEST(the_reconstructed_cell_has_neurons_input_resistance)
{
    struct cell cell;
    open_reference(&cell, "no");
    assert_near(input_resistance_gohm(&cell) / 0.1447, 1, 0.02);
    cell_close(&cell);
}

static void expect_neurons_spike_counts(struct cell *cell)
{
    static const int steps[][2] = {{200, 0}, {300, 36}, {500, 64}, {1000, 91}};
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        assert_near(cell_count_spikes(cell, steps[i][0], 1000), steps[i][1],
                    fmax(0.05 * steps[i][1], 2));
    cell_close(cell);
}

TEST(the_reconstructed_cell_fires_as_in_neuron)
{
    struct cell cell;
    open_reference(&cell, "yes");
    expect_neurons_spike_counts(&cell);
}

TEST(the_built_in_cell_fires_as_the_reconstructed_one)
{
    struct cell cell;
    cell_open(&cell, &driver_stellate, "");
    expect_neurons_spike_counts(&cell);
}

TEST(a_spike_lets_in_a_few_times_the_charge_on_the_membrane)
{
    struct cell cell;
    cell_open(&cell, &driver_stellate, "");
    assert_int_equal(cell_count_spikes(&cell, 100, 50), 0);
    assert_near(cell.device->channel_na_pc, 0, 1e-3);
    int spikes = cell_count_spikes(&cell, 500, 200);
    double least_pc = cell.device->capacitance_pf * 40e-3;
    assert_in_range(lround(cell.device->channel_na_pc / spikes / least_pc), 1, 5);
    cell_close(&cell);
}

TEST(a_synapse_follows_its_two_exponentials_from_between_ticks)
{
    static const struct dendrite_kinetics groups[] = {{1, 10, -75}, {0.3, 1.7, 0}};
    struct cell cell;
    open_passive(&cell, BALL_AND_STICK);
    const struct dendrite_ops *dendrites = cell.device->dendrites;
    double g_ns, gv_pa;
    dendrites->configure(cell.device, groups, 2);
    dendrites->excite(cell.device, 1, compartment_of(&cell, 3), 2, 0.02);
    for (int tick = 0; tick < 200; tick++) {
        double t_ms = 0.02 + tick * cell.tick_ms;
        dendrites->collect(cell.device, 1, &g_ns, &gv_pa);
        assert_near(g_ns, 2 * (exp(-t_ms / 1.7) - exp(-t_ms / 0.3)), 1e-5);
        cell_read_mv(&cell, 1);
    }
    dendrites->collect(cell.device, 0, &g_ns, &gv_pa);
    assert_near(g_ns, 0, 0);
    cell_held_mv(&cell, 0);
    dendrites->collect(cell.device, 1, &g_ns, &gv_pa);
    assert_near(g_ns, 0, 0);
    cell_close(&cell);
}

/* Over all time, the soma's response to a charge at the tip is the transfer resistance times it. */
TEST(a_synapse_drives_the_current_of_its_local_potential)
{
    struct cell cell;
    open_passive(&cell, CABLE);
    const struct dendrite_ops *dendrites = cell.device->dendrites;
    dendrites->configure(cell.device, &(struct dendrite_kinetics){0.3, 1.7, -10}, 1);
    dendrites->excite(cell.device, 0, compartment_of(&cell, 3), 5, 0);
    double response_mv = 0, inward_pa = 0, at_rest_pa = 0;
    for (int tick = 0; tick < 5000; tick++) {
        double g_ns, gv_pa;
        response_mv += cell_read_mv(&cell, 1) + 70;
        dendrites->collect(cell.device, 0, &g_ns, &gv_pa);
        inward_pa += -10 * g_ns - gv_pa;
        at_rest_pa += 60 * g_ns;
    }
    assert_near(response_mv / inward_pa / (ENDLESS_GOHM / sinh(CABLE_LENGTH)), 1, 0.005);
    assert_true(inward_pa < 0.8 * at_rest_pa);
    cell_close(&cell);
}

/* On one cable, compartment i is 16 i µm out. */
static void expect_spread(struct cell *cell, struct placement placement, double mean_um,
                          double sd_um)
{
    struct dendrite_sites sites = locate(cell, placement);
    double sum_um = 0, squares_um2 = 0;
    for (size_t i = 0; i < sites.count; i++) {
        sum_um += sites.shares[i] * 16 * sites.compartments[i];
        squares_um2 += sites.shares[i] * pow(16 * sites.compartments[i] - mean_um, 2);
    }
    assert_near(sum_um, mean_um, 0.2);
    assert_near(sqrt(squares_um2), sd_um, 0.2);
    free_sites(&sites);
}

TEST(synapses_spread_by_area_by_distance_and_in_clusters)
{
    struct cell cell;
    open_passive(&cell, BALL_AND_STICK);
    expect_spread(&cell, (struct placement){.location = LOCATION_AREA}, 400, 800 / sqrt(12));
    expect_spread(&cell,
                  (struct placement){LOCATION_DISTANCE, .distance_um = 205, .distance_sd_um = 30},
                  205, 30);
    expect_spread(&cell, (struct placement){LOCATION_POINTS, .distance_um = 78, .contacts = 3}, 80,
                  16 * sqrt(2.0 / 3));
    expect_spread(&cell, (struct placement){LOCATION_POINTS, .points = {(double[]){2, 3}, 2}}, 600,
                  200);
    cell_close(&cell);
}

TEST(a_place_that_the_cell_does_not_have_is_refused)
{
    struct cell cell;
    open_passive(&cell, BALL_AND_STICK "4 2 0 -50 0 1 9\n");
    expect_no_place(&cell, (struct placement){LOCATION_POINTS, .points = {(double[]){2, 7}, 2}},
                    "no point 7");
    expect_no_place(&cell, (struct placement){LOCATION_POINTS, .points = {(double[]){4}, 1}},
                    "on the axon");
    expect_no_place(&cell, (struct placement){LOCATION_POINTS, .distance_um = 900, .contacts = 3},
                    "reach 800 µm");
    expect_no_place(&cell,
                    (struct placement){LOCATION_DISTANCE, .distance_um = 999, .distance_sd_um = 20},
                    "reach 800 µm");
    cell_close(&cell);

    open_passive(&cell, SOMA);
    expect_no_place(&cell, (struct placement){.location = LOCATION_AREA}, "no dendrites");
    cell_close(&cell);

    cell_open(&cell, &driver_stellate, "");
    expect_no_place(&cell, (struct placement){LOCATION_POINTS, .points = {(double[]){5}, 1}},
                    "no named points");
    cell_close(&cell);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_uniform_cable_has_the_analytic_resistance_and_attenuation),
        cmocka_unit_test(a_uniform_cable_charges_as_ralls_series_says),
        cmocka_unit_test(a_fork_that_keeps_the_three_halves_rule_acts_as_one_cable),
        cmocka_unit_test(the_reconstructed_cell_has_neurons_input_resistance),
        cmocka_unit_test(the_reconstructed_cell_fires_as_in_neuron),
        cmocka_unit_test(the_built_in_cell_fires_as_the_reconstructed_one),
        cmocka_unit_test(a_spike_lets_in_a_few_times_the_charge_on_the_membrane),
        cmocka_unit_test(a_synapse_follows_its_two_exponentials_from_between_ticks),
        cmocka_unit_test(a_synapse_drives_the_current_of_its_local_potential),
        cmocka_unit_test(synapses_spread_by_area_by_distance_and_in_clusters),
        cmocka_unit_test(a_place_that_the_cell_does_not_have_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
