"""gclamp dynamics, on generated trains, on recordings, and against the reference answers."""
import collections
import csv
import json
import math

import numpy as np
import pytest

from harness import (REFERENCE, SHORT_PROTOCOL, gclamp, gclamp_json, needs_reference_data, refusal,
                     run_fast)

PAIRS = REFERENCE / "pairs"
FINDINGS = ("delay", "lstc", "lstc_p_value", "te_bits_per_bin", "te_corrected_bits_per_s",
            "efficacy", "contribution", "spikes")


def write_train(path, times_ms):
    path.write_text("# time (s)\n" + "".join(f"{t / 1000:.7f}\n" for t in sorted(times_ms)))
    return path


def bursty(seed, spikes=2500):
    rng = np.random.default_rng(seed)
    return np.cumsum(np.where(rng.random(spikes) < 0.5, rng.uniform(3, 6, spikes),
                              6 + rng.exponential(50, spikes)))


def synapse(folder, relays_bursts=True):
    """Relays, 3 ms later, the spikes within bursts or else the others."""
    source = bursty(1)
    relayed = (np.diff(source, prepend=-100) < 6) == relays_bursts
    relayed &= np.random.default_rng(2).random(source.size) < 0.8
    return (write_train(folder / "source.txt", source),
            write_train(folder / "target.txt", source[relayed] + 3))


def local_information(present, context, past):
    """Equation 9, by counting. `context` and `past` are lists of columns."""
    def counts(columns):
        keys = list(zip(np.zeros_like(present), *columns))
        tally = collections.Counter(keys)
        return np.array([tally[key] for key in keys])
    return np.log2(counts([present, *context, *past]) / counts([*context, *past])
                   * counts(context) / counts([present, *context]))


def assert_no_finding(result):
    for key in FINDINGS:
        assert result[key] is None and result["reasons"][key], key
    assert result["source_lags"] == []
    assert {value for key, value in result["pid"].items() if key != "reasons"} == {None}


@pytest.mark.parametrize("relays_bursts, finding, sign",
                         [(True, "predictable", 1), (False, "surprising", -1)])
def test_the_statement_says_which_spikes_the_synapse_relays(tmp_path, relays_bursts, finding, sign):
    files = synapse(tmp_path, relays_bursts)
    result = gclamp_json("dynamics", *files)
    assert (result["finding"], result["delay"]) == (finding, 3)
    assert sign * result["lstc"] > 0.05 and result["lstc_p_value"] < 0.01
    assert result["efficacy"] == pytest.approx(0.4, abs=0.04)
    assert result["contribution"] == pytest.approx(1, abs=0.01)
    assert result["te_corrected_bits_per_bin"] < result["te_bits_per_bin"]
    assert len(json.dumps(result)) < 16000
    assert f"prefers {finding} input" in gclamp("dynamics", *files).stdout


def test_exported_values_and_their_averages_follow_the_definitions(tmp_path):
    result = gclamp_json("dynamics", *synapse(tmp_path), "--export", tmp_path / "local.csv")
    table = np.genfromtxt(tmp_path / "local.csv", delimiter=",", names=True)
    x, y = table["source"].astype(int), table["target"].astype(int)
    lais, lte, delay = table["lais_bits"], table["lte_bits"], result["delay"]
    np.testing.assert_allclose(table["time_s"], np.arange(result["bins"]) / 1000)

    def past(train, key, first):
        return [train[first - lag:-lag] for lag in result[key]]
    assert np.isnan(lais[:30]).all() and np.isnan(lte[:40]).all()
    np.testing.assert_allclose(
        lais[30:], local_information(x[30:], [], past(x, "ais_lags", 30)), atol=1e-12)
    np.testing.assert_allclose(
        lte[40:], local_information(y[40:], past(y, "target_lags", 40), past(x, "source_lags", 40)),
        atol=1e-12)
    assert result["te_bits_per_bin"] == pytest.approx(np.nanmean(lte))
    assert result["lstc"] == pytest.approx(np.corrcoef(lais[40:-delay], lte[40 + delay:])[0, 1])

    spikes = np.flatnonzero(x)
    intervals = np.diff(spikes, prepend=-100)
    inside = (spikes >= 60) & (spikes + delay + 20 < x.size)
    spikes, intervals = spikes[inside], intervals[inside]
    for name, value in (("relayed", 1), ("not_relayed", 0)):
        group, chosen = result["spikes"][name], y[spikes + delay] == value
        assert group["count"] == chosen.sum()
        windows = spikes[chosen, None] + np.arange(-20, 21)
        np.testing.assert_allclose(group["triggered"]["lais"], lais[windows].mean(0), atol=1e-12)
        np.testing.assert_allclose(group["triggered"]["lte"], lte[windows + delay].mean(0),
                                   atol=1e-12)
        after_four = spikes[chosen & (intervals == 4)]
        assert group["by_interval"]["count"][3] == after_four.size
        assert group["by_interval"]["lte"][3] == pytest.approx(lte[after_four + delay].mean())


@pytest.mark.parametrize("target, finding, words", [
    ([], "empty", "no spikes"),
    ([10, 500, 9000], "too-short", "too short"),
    (bursty(7), "no-transfer", "unrelated"),
])
def test_trains_without_a_finding_give_a_statement_and_no_number(tmp_path, target, finding, words):
    files = write_train(tmp_path / "a.txt", bursty(1)), write_train(tmp_path / "b.txt", target)
    result = gclamp_json("dynamics", *files, "--plot", tmp_path / "nothing.svg",
                         "--export", tmp_path / "local.csv")
    assert result["finding"] == finding
    assert_no_finding(result)
    text = gclamp("dynamics", *files).stdout
    assert words in text and "nan" not in text and "correlation" not in text


def test_a_source_with_no_memory_has_transfer_but_no_correlation(tmp_path):
    source = np.flatnonzero(np.random.default_rng(0).random(40000) < 0.03) + 0.5
    files = write_train(tmp_path / "a.txt", source), write_train(tmp_path / "b.txt", source + 2)
    result = gclamp_json("dynamics", *files, "--plot", tmp_path / "pair.svg")
    assert (result["finding"], result["delay"], result["lstc"]) == ("no-storage", 2, None)
    assert result["spikes"]["not_relayed"]["count"] == 0


def test_files_in_the_wrong_order_or_given_twice_are_pointed_out(tmp_path):
    source, target = synapse(tmp_path, relays_bursts=False)
    assert "wrong order" in gclamp("dynamics", target, source).stderr
    assert "two different cells" in gclamp("dynamics", target, target).stderr


def test_the_figure_is_drawn_in_both_formats(tmp_path):
    files = synapse(tmp_path)
    for name, start in (("pair.png", b"\x89PNG"), ("pair.svg", b"<?xml")):
        gclamp("dynamics", *files, "--plot", tmp_path / name)
        image = (tmp_path / name).read_bytes()
        assert image.startswith(start) and len(image) > 50000


@pytest.mark.parametrize("arguments, words", [
    (["--ais-lags", "0-3"], "from 1 to 200"),
    (["--source-lags", "1-17"], "limit of 16"),
    (["--source-lags", "2,2"], "twice"),
    (["--source-lags", "none"], "at least one"),
    (["--target-lags", "3ms"], "such as 1,2,5"),
    (["--target-lags", "5-2"], "such as 1,2,5"),
    (["--target-lags", "1-99999999999999999999"], "from 1 to 200"),
    (["--block", "0"], "folder"),
    (["--plot", "pair.jpg"], ".png"),
    (["--export", "./source.txt"], "also an input"),
])
def test_bad_options_are_refused_and_the_input_is_kept(tmp_path, arguments, words):
    source, target = synapse(tmp_path)
    before = source.read_text()
    assert words in refusal("dynamics", source, target, *arguments, cwd=tmp_path)
    assert source.read_text() == before


def test_too_many_bins_and_a_missing_target_are_refused(tmp_path):
    train = write_train(tmp_path / "long.txt", bursty(1, spikes=8000))
    assert "wider --bin" in refusal("dynamics", train, train, "--bin", "10us")
    assert "two spike files" in refusal("dynamics", train)


def test_a_block_of_a_recording_gives_what_the_daemon_published(tmp_path):
    values = {"analysis.dynamics": "yes", "train.retina.duration": "20 s"}
    summary = run_fast(SHORT_PROTOCOL, tmp_path / "run", values)
    result = gclamp_json("dynamics", tmp_path / "run", "--block", 1)
    assert result == summary["blocks"][1]["dynamics"]
    assert (result["bins"], result["source_repeats"]) == (40000, 2)
    assert result["target_spikes"] == summary["blocks"][1]["spikes"]
    assert result["te_corrected_bits_per_s"] > 1
    assert "from 0 to 1" in refusal("dynamics", tmp_path / "run")
    assert "from 0 to 1" in refusal("dynamics", tmp_path / "run", "--block", 2)
    assert "also an input" in refusal("dynamics", tmp_path / "run", "--block", 0,
                                      "--plot", tmp_path / "run/report.png")


def reference(name):
    with open(PAIRS / name) as file:
        return list(csv.DictReader(file, delimiter="\t"))


def analyse_pair(number, *arguments):
    stem = f"pair{int(number):02}"
    return gclamp_json("dynamics", PAIRS / f"{stem}_rgc.txt", PAIRS / f"{stem}_lgn.txt",
                       "--permutations", 100, *arguments)


@needs_reference_data
@pytest.mark.plain_build
@pytest.mark.parametrize("number", ["1", "10", "13", "14", "16"])
def test_real_pairs_give_the_papers_lags_delay_and_correlation(number):
    row, = (row for row in reference("lstc.tsv") if row["pair"] == number)
    idtxl, default = analyse_pair(number, "--test", "idtxl"), analyse_pair(number)
    for key in ("ais_lags", "source_lags", "target_lags"):
        assert idtxl[key] == [int(lag) for lag in row[key].split(",")]
    assert idtxl["lstc_samples"] == int(row["n_corr"])
    for key, column in (("lstc", "lstc"), ("ais_bits_per_bin", "ais"), ("te_bits_per_bin", "te")):
        assert idtxl[key] == pytest.approx(float(row[column]), abs=1e-9)
    assert default["lstc"] == pytest.approx(float(row["lstc_table_s3"]), abs=0.005)
    for result in (idtxl, default):
        assert result["delay"] == int(row["u"])
        assert result["finding"] == ("surprising" if number == "14" else "predictable")
        assert math.isclose(result["pid"]["unique_source"] + result["pid"]["synergy"],
                            result["te_bits_per_bin"], rel_tol=0, abs_tol=1e-12)


@needs_reference_data
@pytest.mark.plain_build
def test_storage_with_fixed_lags_matches_jidt():
    rows = [row for row in reference("jidt.tsv") if row["measure"] == "ais"]
    assert len(rows) == 5
    for row in rows:
        result = analyse_pair(row["pair"], "--ais-lags", f"1-{row['k']}")
        assert result["ais_samples"] == int(row["n_samples"])
        assert result["ais_bits_per_bin"] == pytest.approx(float(row["value"]), abs=1e-12)


@needs_reference_data
@pytest.mark.plain_build
def test_the_decomposition_with_fixed_lags_matches_the_reference():
    rows = [row for row in reference("pid.tsv") if row["case"].startswith("pair")]
    assert len(rows) == 3
    for row in rows:
        delay = int(row["delay"])
        result = analyse_pair(row["case"][4:], "--target-lags", f"1-{row['k']}",
                              "--source-lags", f"{delay}-{delay + int(row['l']) - 1}")
        assert result["te_samples"] == int(row["n_samples"])
        for key, column in (("shared", "shared"), ("unique_source", "unique_s1"),
                            ("unique_target", "unique_s2"), ("synergy", "synergy")):
            assert result["pid"][key] == pytest.approx(float(row[column]), abs=1e-8)
        assert result["pid"]["error_bound"] < 1e-12
