"""Recorded potentials through the loop, and files of every kind in a protocol."""
import h5py
import numpy as np
import pytest

import lab_files
from harness import (REFERENCE, RELAY_RIG, SHORT_PROTOCOL, gclamp, gclamp_json,
                     needs_reference_data, refusal, run_fast, settings)

LISTEN = "[protocol]\ntrial = {}\nrepeats = {}\n[conductance none]\nkind = leak\n" \
         "conductance = 0 nS\nreversal = 0 mV\n"


def recorded(folder):
    with h5py.File(folder / "recording.nwb") as file:
        return file["acquisition/membrane_potential/data"][:], file["units/spike_times"][:]


def test_replaying_a_run_gives_its_potential_spikes_and_information_again(tmp_path):
    timing = {"protocol.habituation": "0.1s", "protocol.rest": "0.2s"}
    first = run_fast(SHORT_PROTOCOL, tmp_path / "first", timing)
    again = run_fast(SHORT_PROTOCOL, tmp_path / "again", {
        **timing, "rig.device": f"replay:{tmp_path}/first/recording.nwb",
        "amplifier.junction_potential": "-14mV"})
    v_mv, times_s = recorded(tmp_path / "first")
    assert len(times_s) > 10
    for original, replayed in zip((v_mv, times_s), recorded(tmp_path / "again")):
        assert np.array_equal(original, replayed)
    for key in "spikes", "mi_bits_per_s", "te_bits_per_s":
        assert [block[key] for block in again["blocks"]] == [b[key] for b in first["blocks"]]
    found_s = gclamp_json("spikes", tmp_path / "first/recording.nwb")["times_s"]
    assert set(np.round(times_s, 9)) <= set(found_s)  # the file's list leaves out the habituation


@pytest.mark.parametrize("rate", ["10kHz", "20kHz", "50kHz"])
def test_a_replay_keeps_its_timing_at_any_loop_rate(tmp_path, rate):
    sweeps = np.full((2, 2000), -65.0)
    sweeps[0, 400:420] = sweeps[1, 1000:1020] = 20
    lab_files.abf2(tmp_path / "cell.abf", sweeps)
    summary = run_fast(LISTEN.format("0.1 s", 2), tmp_path / "run",
                       {"rig.device": f"replay:{tmp_path}/cell.abf:Vm", "rig.rate": rate})
    assert summary["completed"]
    assert recorded(tmp_path / "run")[1] == pytest.approx([0.02, 0.15], abs=5e-5)


def test_a_run_that_outlasts_its_recording_stops_and_is_kept(tmp_path):
    lab_files.abf2(tmp_path / "cell.abf", np.full((1, 2000), -65.0))
    summary = run_fast(LISTEN.format("1 s", 2), tmp_path / "run",
                       {"rig.device": f"replay:{tmp_path}/cell.abf"}, status=1)
    assert not summary["completed"]
    assert summary["cell_time_s"] == pytest.approx(0.1, abs=1e-4)


def test_a_file_that_is_no_potential_is_refused_before_the_run(tmp_path):
    (tmp_path / "i.csv").write_text("time (ms),i (pA)\n0,1\n1,2\n")
    (tmp_path / "p.ini").write_text(SHORT_PROTOCOL)
    assert "could be a voltage" in refusal(
        "run", tmp_path / "p.ini", "--rig", RELAY_RIG, "--fast", "--out", tmp_path / "run",
        f"--set=rig.device=replay:{tmp_path}/i.csv")


def test_a_protocol_takes_a_train_from_any_format_but_not_milliseconds_as_seconds(tmp_path):
    times_ms = np.array([20, 45.5, 51, 200, 204, 330])
    np.savetxt(tmp_path / "train.txt", times_ms)
    lab_files.mat73_with(tmp_path / "train.mat", {"retina": times_ms / 1e3, "lgn": times_ms})
    from_file = {"train.retina.generator": "", "train.retina.rate": "", "train.retina.seed": ""}
    text = {**from_file, "train.retina.file": tmp_path / "train.txt"}
    in_ms = run_fast(SHORT_PROTOCOL, tmp_path / "ms", {**text, "train.retina.unit": "ms"})
    in_s = run_fast(SHORT_PROTOCOL, tmp_path / "s",
                    {**from_file, "train.retina.file": tmp_path / "train.mat:retina"})
    assert in_ms["blocks"][1]["spikes"] > 0
    assert np.array_equal(recorded(tmp_path / "ms")[0], recorded(tmp_path / "s")[0])
    assert in_ms["blocks"][1]["spikes"] == in_s["blocks"][1]["spikes"]
    assert "unit = ms" in refusal("run", tmp_path / "ms.ini", "--rig", RELAY_RIG, "--dry-run",
                                  *settings(text))


@needs_reference_data
def test_the_loop_finds_the_spikes_that_the_command_does(tmp_path):
    source = REFERENCE / "axon/17o05027_ic_ramp.abf"
    run_fast(LISTEN.format("1 s", 2), tmp_path / "run", {"rig.device": f"replay:{source}"})
    gclamp("spikes", source, "--out", tmp_path / "spikes.txt")
    times_s = recorded(tmp_path / "run")[1]
    assert len(times_s) == 15
    assert times_s == pytest.approx(np.loadtxt(tmp_path / "spikes.txt"), abs=1e-9)
