"""Files that earlier releases wrote. They are never made again: each new format adds a folder."""
import shutil

import pytest

from harness import ROOT, gclamp_json
from recordings import check_values

FORMAT_1 = ROOT / "tests/fixtures/format-1"


def column(summary, key):
    return [block[key] for block in summary["blocks"]]


@pytest.mark.parametrize("options", [[], ["--threshold", "-20mV"]])
def test_a_recording_of_layout_1_gives_the_numbers_of_its_run(options):
    summary = gclamp_json("analyze", FORMAT_1 / "saved", *options)
    assert summary["completed"] and summary["timing"]["missed"] == 974
    assert (column(summary, "gain"), column(summary, "spikes")) == ([3, 6], [0, 2])
    assert column(summary, "mi_bits_per_s") == pytest.approx([0, 16.5716727878989])
    assert column(summary, "atp_synaptic_per_s") == pytest.approx([47345273.86, 88546565.36])


def test_a_crashed_journal_of_version_1_is_recovered(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "crashed", tmp_path / "cell")
    folder.chmod(0o755)
    journal = (folder / "recording.journal").read_bytes()
    summary = gclamp_json("recover", folder)
    assert (column(summary, "valid"), column(summary, "spikes")) == ([True, False], [0, 1])
    assert column(summary, "duration_s") == [0.2, 0.12]
    assert check_values(folder / "recording.nwb", journal) == 1607
