"""Conversions, choices and locks, on the kernel's comedi_test."""
import re
import shlex

import pytest

from harness import ROOT
from workbench import (MV_A_CODE, PA_A_CODE, RIG, ZERO, command_pa, options, potential_code,
                       potential_mv)

CALIBRATION = """{driver_name => "comedi_test", board_name => "comedi_test", calibrations => [
    {subdevice => 0, softcal_to_phys => {expansion_origin => 32767.5, coefficients => [0.02, %e]}},
    {subdevice => 1, softcal_from_phys => {expansion_origin => 0, coefficients => [32800, 3400]}},
]}""" % (1.05 * 20 / 0xffff)


def sweep(bench, potentials_mv):
    """Each potential as the board holds it, and the code that the daemon answers with."""
    codes = [potential_code(v_mv) for v_mv in potentials_mv]
    answers = bench.run("cell sweep " + " ".join(map(str, codes))).split()
    assert len(answers) == len(codes)
    return zip(map(potential_mv, codes), map(int, answers))


def test_the_board_passes_the_conformance_suite(bench):
    looped_back = RIG.replace("output_device = /dev/comedi1", "")
    output = bench.run(f"test_devices {shlex.quote(looped_back)}")
    names = re.findall(r"^TEST\((\w+)\)", (ROOT / "tests/unit/test_devices.c").read_text(), re.M)
    assert f"[  PASSED  ] {len(names)} test(s)" in output
    assert output.count("comedi:/dev/comedi0") == len(names)


def test_the_current_voltage_line_is_right_to_one_code(bench):
    bench.clamp("rig.holding=40 pA", "amplifier.junction_potential=-14 mV")
    for v_mv, code in sweep(bench, range(-110, 70, 7)):
        assert command_pa(code) == pytest.approx(40 - 10 * (v_mv - 14), abs=PA_A_CODE * 0.501)


def test_the_ranges_in_the_rig_file_set_the_scale(bench):
    bench.hold(-140)
    bench.clamp("rig.input_range=1", "rig.output_range=1")
    for v_mv, code in sweep(bench, [-200, -100, 60]):
        assert command_pa(code) / 2 == pytest.approx(-10 * v_mv / 2, abs=PA_A_CODE / 2)


def test_a_passive_cell_settles_where_theory_says(bench):
    bench.start("cell passive -80 100 100", "cell")
    bench.write("protocol.ini", bench.run("sed 's/= 0 mV/= -40 mV/' protocol.ini"))
    bench.clamp()
    # 10 nS at -80 mV and 10 nS at -40 mV.
    settled = int(bench.run("usleep 200000; cell potential"))
    assert potential_mv(settled) == pytest.approx(-60, abs=2 * MV_A_CODE)


def test_the_current_never_exceeds_the_limit(bench):
    bench.clamp("limits.current=500 pA", "limits.time_at_limit=60 s")
    for v_mv, code in sweep(bench, [-100, 80]):
        assert command_pa(code) == pytest.approx(500 if v_mv < 0 else -500, abs=PA_A_CODE)


def test_the_boards_own_calibration_file_changes_the_input(bench):
    bench.write("/var/lib/comedi/calibrations/comedi_test_comedi_test_comedi0", CALIBRATION)
    bench.clamp()
    for v_mv, code in sweep(bench, [-100, -70, 20]):
        assert command_pa(code) == pytest.approx(-10 * (1.05 * v_mv + 2), abs=PA_A_CODE)


def test_a_named_calibration_file_changes_the_output_and_its_zero(bench):
    bench.write("output.cal", CALIBRATION)
    daemon, _ = bench.clamp("rig.output_calibration=output.cal")
    for v_mv, code in sweep(bench, [-100, -70, 20]):
        assert code == pytest.approx(32800 + 3400 * -10 * v_mv / 2000, abs=0.501)
    bench.run(f"kill -9 {daemon}; usleep 50000")
    assert bench.command() == 32800


def test_nobody_else_can_write_while_the_daemon_has_the_board(bench):
    bench.clamp()
    flowing = bench.command()
    assert "Permission denied" in bench.run("cell command 0", status=1)
    assert "in use by another program" in bench.run("gclamp run protocol.ini --rig rig.ini", 1)
    assert bench.command() == flowing


def test_a_stale_output_is_cleared_when_the_daemon_starts(bench):
    bench.run("cell command 60000")
    bench.serve()
    assert bench.command() == ZERO


@pytest.mark.parametrize("settings, cause", [
    (["rig.input_channel=8"], "channels 0 to 7"),
    (["rig.output_channel=65536"], "65535"),
    (["rig.input_range=2"], "Use 0 (-10 to 10 V), 1 (-5 to 5 V)"),
    (["rig.output_range=256"], "255"),
    (["rig.input_reference=differential"], "no differential reference"),
    (["rig.output_subdevice=0"], "is no analogue output; 1 is one"),
    (["rig.output_device=/dev/comedi2"], "has no analogue output"),
    (["rig.device=comedi:/dev/comedi9"], "No such file"),
    (["rig.device=comedi:/dev/null"], "not a Comedi device"),
    (["rig.calibration=rig.ini"], "not a calibration"),
    (["digital.marker=0"], "has no digital port"),
    (["digital.device=/dev/comedi2", "digital.marker=8"], "lines 0 to 7"),
    (["digital.device=/dev/comedi2", "digital.subdevice=1", "digital.marker=0"], "no output lines"),
    (["digital.device=/dev/comedi2", "digital.marker=0", "digital.trigger=1"], "in groups"),
], ids=lambda value: value[-1] if isinstance(value, list) else "")
def test_what_the_board_lacks_is_refused_by_name(bench, settings, cause):
    assert cause in bench.run(f"gclampd --rig rig.ini {options(settings)}", status=2)
