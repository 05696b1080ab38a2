#include "lib/config/rig.h"
#include "lib/config/schemas.h"
#include "lib/signal/detector.h"

#define KEY(name, type, member) FIELD(name, type, struct rig, member)

static const char *const references[] = {"ground", "common", "differential", NULL};
static const char *const safe_outputs[] = {"zero", "holding", NULL};

static const struct field rig_keys[] = {
    {KEY("device", TEXT, device), .required = true,
     .help = "comedi:PATH, model:relay, model:stellate, model:passive or replay:FILE"},
    {KEY("rate", QUANTITY, rate_hz), .dimension = DIM_FREQUENCY, .fallback = "20 kHz",
     .min = "100 Hz", .max = "100 kHz", .help = "ticks of the loop a second"},
    {KEY("holding", QUANTITY, holding_pa), .dimension = DIM_CURRENT, .fallback = "0 pA",
     .help = "steady current, on while armed; positive depolarises"},
    {KEY("spike_threshold", QUANTITY, spike_threshold_mv), .dimension = DIM_VOLTAGE,
     .fallback = DETECTOR_THRESHOLD, .min = "-100 mV", .max = "100 mV",
     .help = "a spike is an upward crossing of this"},
    {KEY("spike_hysteresis", QUANTITY, spike_hysteresis_mv), .dimension = DIM_VOLTAGE,
     .fallback = DETECTOR_HYSTERESIS, .min = "0 mV", .max = "50 mV",
     .help = "how far V must fall below the threshold before the next spike"},
    {KEY("cpu", INTEGER, cpu), .min = "0", .max = "1023",
     .help = "the loop's core; by default the last isolated one, or else the last"},
    {KEY("priority", INTEGER, priority), .fallback = "80", .min = "0", .max = "98",
     .help = "the loop's SCHED_FIFO priority; 0 for none, which a board does not allow"},
    {KEY("input_subdevice", INTEGER, board.input_subdevice), .min = "0", .max = "255",
     .help = "by default the first analogue input"},
    {KEY("input_channel", INTEGER, board.input_channel), .fallback = "0", .min = "0",
     .max = "65535", .help = "where the amplifier's voltage output is wired"},
    {KEY("input_range", INTEGER, board.input_range), .min = "0", .max = "255",
     .help = "by its number, as gclamp check lists them; chosen for you by default"},
    {KEY("input_reference", CHOICE, board.input_reference), .choices = references,
     .fallback = "ground", .help = "what the input is measured against"},
    {KEY("output_device", TEXT, board.output_device),
     .help = "a second Comedi device, if the output is not on the input's"},
    {KEY("output_subdevice", INTEGER, board.output_subdevice), .min = "0", .max = "255",
     .help = "by default the first analogue output"},
    {KEY("output_channel", INTEGER, board.output_channel), .fallback = "0", .min = "0",
     .max = "65535", .help = "where the amplifier's command input is wired"},
    {KEY("output_range", INTEGER, board.output_range), .min = "0", .max = "255",
     .help = "as input_range"},
    {KEY("output_reference", CHOICE, board.output_reference), .choices = references,
     .fallback = "ground", .help = "what the output is set against"},
    {KEY("calibration", TEXT, board.calibration),
     .help = "a Comedi calibration file, or 'none' to do without; by default the board's own"},
    {KEY("output_calibration", TEXT, board.output_calibration),
     .help = "the same for output_device"},
    {0},
};

static const struct field amplifier_keys[] = {
    {KEY("voltage_scale", QUANTITY, amplifier.voltage_scale_mv_per_v),
     .dimension = DIM_VOLTAGE_SCALE, .min = "1 mV/V", .max = "10 V/V",
     .help = "potential at the cell for each volt that the amplifier puts out"},
    {KEY("current_scale", QUANTITY, amplifier.current_scale_pa_per_v),
     .dimension = DIM_CURRENT_SCALE, .min = "1 pA/V", .max = "1000 nA/V",
     .help = "current into the cell for each volt of command"},
    {KEY("junction_potential", QUANTITY, amplifier.junction_potential_mv), .dimension = DIM_VOLTAGE,
     .fallback = "0 mV", .min = "-50 mV", .max = "50 mV", .help = "true V is measured V plus this"},
    {0},
};

static const struct field digital_keys[] = {
    {KEY("device", TEXT, board.digital_device),
     .help = "another Comedi device, if the lines are not on the input's"},
    {KEY("subdevice", INTEGER, board.digital_subdevice), .min = "0", .max = "255",
     .help = "by default the first digital one"},
    {KEY("stimulus", INTEGER, board.stimulus_line), .min = "0", .max = "31",
     .help = "the line that pulses at each presynaptic spike, to drive a stimulator"},
    {KEY("pulse", DURATION, board.stimulus_pulse_ns), .fallback = "200 us", .min = "10 us",
     .max = "100 ms", .help = "the length of that pulse; a tick at least"},
    {KEY("marker", INTEGER, board.marker_line), .min = "0", .max = "31",
     .help = "the line that is high during a block"},
    {KEY("trigger", INTEGER, board.trigger_line), .min = "0", .max = "31",
     .help = "the line that starts a protocol with 'start = trigger' by going high"},
    {0},
};

static const struct field electrode_keys[] = {
    {KEY("bridge", QUANTITY, electrode.bridge_mohm), .dimension = DIM_RESISTANCE, .min = "0 MOhm",
     .max = "500 MOhm", .help = "digital bridge balance: the electrode's resistance"},
    {KEY("kernel", TEXT, electrode.kernel),
     .help = "active electrode compensation: a file from gclamp calibrate"},
    {0},
};

static const struct field cell_keys[] = {
    {KEY("capacitance", QUANTITY, cell.capacitance_pf), .dimension = DIM_CAPACITANCE,
     .min = "0.1 pF", .max = "100 nF",
     .help = "a model's capacitance; of a living cell, it gives the ATP cost of a spike"},
    {KEY("noise", QUANTITY, cell.noise_pa), .dimension = DIM_CURRENT, .fallback = "0 pA",
     .min = "0 pA", .max = "10 nA", .help = "standard deviation of a model's membrane noise"},
    {KEY("resistance", QUANTITY, cell.resistance_mohm), .dimension = DIM_RESISTANCE,
     .min = "0.1 MOhm", .max = "100 GOhm", .help = "input resistance of model:passive"},
    {KEY("resting", QUANTITY, cell.resting_mv), .dimension = DIM_VOLTAGE, .min = "-1 V",
     .max = "1 V", .help = "resting potential of model:passive"},
    {KEY("electrode_resistance", QUANTITY, cell.electrode_resistance_mohm),
     .dimension = DIM_RESISTANCE, .min = "0 MOhm", .max = "1 GOhm",
     .help = "gives a model an electrode"},
    {KEY("electrode_capacitance", QUANTITY, cell.electrode_capacitance_pf),
     .dimension = DIM_CAPACITANCE, .min = "0 pF", .max = "100 pF",
     .help = "of a model's electrode"},
    {KEY("morphology", TEXT, cell.morphology), .help = "an SWC file for model:stellate"},
    {KEY("channels", FLAG, cell.channels), .fallback = "yes",
     .help = "'no' leaves model:stellate passive"},
    {0},
};

static const struct field limit_keys[] = {
    {KEY("current", QUANTITY, limits.current_pa), .dimension = DIM_CURRENT, .min = "1 pA",
     .max = "1000 nA",
     .help = "the command is held within plus and minus this; required on a board, and "
             "otherwise 10 nA"},
    {KEY("time_at_limit", DURATION, limits.time_at_limit_ns), .fallback = "50 ms", .min = "0 ms",
     .max = "60 s", .help = "trips after this long at the current limit without a break"},
    {KEY("voltage_min", QUANTITY, limits.v_min_mv), .dimension = DIM_VOLTAGE, .fallback = "-150 mV",
     .min = "-1 V", .max = "1 V", .help = "trips below this"},
    {KEY("voltage_max", QUANTITY, limits.v_max_mv), .dimension = DIM_VOLTAGE, .fallback = "100 mV",
     .min = "-1 V", .max = "1 V", .help = "trips above this"},
    {KEY("arm_min", QUANTITY, limits.arm_min_mv), .dimension = DIM_VOLTAGE, .fallback = "-110 mV",
     .min = "-1 V", .max = "1 V", .help = "refuses to arm if the cell rests below this"},
    {KEY("arm_max", QUANTITY, limits.arm_max_mv), .dimension = DIM_VOLTAGE, .fallback = "-20 mV",
     .min = "-1 V", .max = "1 V",
     .help = "or above this; raise it for an electronic model cell, which rests at 0 mV"},
    {KEY("oscillation", QUANTITY, limits.oscillation_mv), .dimension = DIM_VOLTAGE,
     .fallback = "10 mV", .min = "0.1 mV", .max = "1 V",
     .help = "trips when V keeps swinging by this much, faster than a neuron can"},
    {KEY("missed", QUANTITY, limits.missed_share), .min = "0", .max = "1",
     .help = "trips if this share of a second's ticks is missed; 0.05 on a board, otherwise 0.9"},
    {KEY("stall", DURATION, limits.stall_ns), .min = "20 us", .max = "60 s",
     .help = "trips if the loop is this late once; 10 ms on a board, otherwise 5 s"},
    {KEY("safe_output", CHOICE, limits.safe_output), .choices = safe_outputs, .fallback = "zero",
     .help = "what a fault or an exit leaves on the output"},
    {0},
};

const struct schema rig_schemas[] = {
    {"rig", false, rig_keys, "The device and the loop. The keys after `priority` are for boards.",
     true},
    {"amplifier", false, amplifier_keys, "A board needs both scales: there is no safe default.",
     false},
    {"digital", false, digital_keys, "A board's digital lines, each by its number.", false},
    {"electrode", false, electrode_keys, "One way at most to take the electrode out of V.", false},
    {"cell", false, cell_keys, "All but `capacitance` are for model cells.", false},
    {"limits", false, limit_keys, "What keeps the cell safe.", true},
    {0},
};
