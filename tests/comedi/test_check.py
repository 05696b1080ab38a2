"""gclamp check on a real-time kernel and a real driver."""
import pytest

from workbench import ZERO

CHECK = "gclamp check --rig rig.ini --duration 0.2s"


def findings(report, level):
    return {each["topic"]: each for each in report["findings"] if each["level"] == level}


def test_a_sound_rig_passes_and_gets_no_current(bench):
    bench.hold(0)
    bench.start("sh -c 'while :; do cell command; usleep 50000; done'", "commands")
    report = bench.json(f"{CHECK} --set rig.holding=300pA")
    assert report["ok"]
    assert {"kernel", "privileges", "input", "output", "calibration", "I/O", "timing"} <= set(
        findings(report, "ok"))
    assert [each["max_v"] for each in report["input"]["ranges"]] == [10, 5]
    assert report["timing"]["ticks"] >= 100
    assert set(map(int, bench.run("sort -u commands").split())) == {ZERO - 1, ZERO}


def test_the_cell_is_measured(bench):
    bench.start("cell passive -65 200 150", "cell")
    cell = bench.json(f"{CHECK} --cell --pulse=-100pA")["cell"]
    assert cell["resting_mv"] == pytest.approx(-65, abs=0.2)
    assert cell["resistance_mohm"] == pytest.approx(200, rel=0.01)
    assert cell["capacitance_pf"] == pytest.approx(150, rel=0.02)
    assert bench.command() == ZERO


def test_a_command_cable_that_leads_nowhere_is_a_problem(bench):
    report = bench.json(f"{CHECK} --cell", status=1)
    assert "external command" in findings(report, "problem")["cell"]["cure"]
    assert report["cell"]["resistance_mohm"] is None


def test_a_newcomer_is_told_how_to_get_permission_and_priority(bench):
    problems = findings(bench.json(f"su newcomer -c 'cd /tmp/bench; {CHECK} --json' --", 1),
                        "problem")
    assert "adduser" in problems["device"]["cure"]
    assert "rtprio" in problems["privileges"]["cure"]


def test_a_device_with_no_board_is_a_problem(bench):
    report = bench.json(f"{CHECK} --set rig.device=comedi:/dev/comedi3", status=1)
    assert "no board is attached" in findings(report, "problem")["device"]["message"]


def test_the_table_lists_the_ranges_and_names_the_one_that_fits(bench):
    shown = bench.run(f"{CHECK} --set rig.output_range=1 --set limits.current=15nA")
    print(shown)
    assert "write 'output_range = 0'" in shown and "1: -5 to 5 V" in shown
