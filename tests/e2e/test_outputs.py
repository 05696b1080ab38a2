"""No command writes over a file that it did not make, and none shows a doubtful number plainly."""
import re

import numpy as np
import pytest

from harness import SHORT_PROTOCOL, gclamp, gclamp_json, refusal, run_fast


@pytest.mark.parametrize("command", [
    ["spikes", "v.csv", "--out"], ["conductance", "i.csv", "--holding=-60mV", "--out"],
    ["dynamics", "a.txt", "b.txt", "--export"], ["synth", "c.txt"],
], ids=lambda command: command[0])
def test_a_command_replaces_only_its_own_output(tmp_path, command):
    gclamp("synth", "a.txt", "b.txt", "--repeats=1", cwd=tmp_path)
    for name, column in (("v.csv", "V (mV)"), ("i.csv", "I (pA)")):
        (tmp_path / name).write_text(f"time (ms),{column}\n" + "".join(
            f"{i},{10 if i == 50 else -60}\n" for i in range(100)))
    for name in ("recording.nwb", "mine.txt"):
        (tmp_path / name).write_text("0.1\n")
        refusal(*command, name, cwd=tmp_path)
        assert (tmp_path / name).read_text() == "0.1\n"
    for _ in range(2):
        gclamp(*command, "new.csv", cwd=tmp_path)


def test_repeats_that_differ_do_not_give_a_reliable_correction(tmp_path):
    rng = np.random.default_rng(1)
    train = np.sort(rng.uniform(0, 25, 1000))
    # As if a sweep of two gains, one of them too small to fire the cell, were taken for repeats.
    np.savetxt(tmp_path / "t.txt",
               np.concatenate([train + 25 * repeat for repeat in range(10, 20)]))
    result = gclamp_json("mi", tmp_path / "t.txt", "--trial", "25s", "--repeats", 20, "--word", 4)
    assert result["corrected_bits_per_s"] > 1.1 * result["bits_per_s"] and not result["reliable"]
    assert "differ from each other" in " ".join(result["warnings"])


def test_the_table_and_the_report_mark_doubt_and_show_the_chosen_measure_and_dynamics(tmp_path):
    values = {"analysis.measure": "te-sum", "analysis.dynamics": "yes", "protocol.repeats": 6}
    block = run_fast(SHORT_PROTOCOL, tmp_path / "run", values)["blocks"][1]
    assert not block["information_reliable"]
    table = gclamp("analyze", tmp_path / "run").stdout
    page = (tmp_path / "run/report.html").read_text()
    assert f"? {block['information_bits_per_s']:.1f} (" in table and re.search(r"<td>\? \d", page)
    assert all(block["dynamics"]["statement"][:25] in text for text in (table, page))
