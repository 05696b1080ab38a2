"""gclamp inspect and gclamp spikes, on every format, whole and damaged."""
import csv
import json
import subprocess

import h5py
import numpy as np
import pytest
import scipy.io

import lab_files
from harness import GCLAMP, REFERENCE, gclamp, gclamp_json, needs_reference_data, refusal

SPIKE_SAMPLES = [[20, 150], [], [3, 77, 190]]
every_format = pytest.mark.parametrize("kind", lab_files.WRITERS)


@pytest.fixture
def sweeps():
    v_mv = np.random.default_rng(1).normal(-65, 2, (3, 200))
    for sweep, samples in zip(v_mv, SPIKE_SAMPLES):
        for sample in samples:
            sweep[sample:sample + 5] = 30
    return lab_files.quantise(v_mv)


def channels(spec):
    return gclamp_json("inspect", spec)["channels"]


def assert_holds(channel, values):
    assert channel["samples"] == np.size(values)
    assert [channel["mean"], channel["min"], channel["max"]] == pytest.approx(
        [np.mean(values), np.min(values), np.max(values)], rel=1e-9)


def write(tmp_path, kind, sweeps):
    path = tmp_path / "no extension"
    lab_files.WRITERS[kind](path, sweeps)
    return path


@every_format
def test_a_format_is_told_by_its_content_and_gives_the_values_written(tmp_path, kind, sweeps):
    path = write(tmp_path, kind, sweeps)
    unstated = ["--unit", "mV", "--rate", "20kHz"] if kind == "NumPy" else []
    found = gclamp_json("spikes", path, *unstated)
    assert [sweep["spikes"] for sweep in found["sweeps"]] == [2, 0, 3]
    assert found["times_s"] == [n / 20000 for n in (20, 150, 403, 477, 590)]
    assert "warnings" not in found
    described = gclamp_json("inspect", f"{path}:{found['channel']}")
    assert described["format"] == kind
    assert described["channels"][0]["sweeps"] == 3
    assert_holds(described["channels"][0], sweeps)


@every_format
def test_a_file_cut_short_is_refused(tmp_path, kind, sweeps):
    path = write(tmp_path, kind, sweeps)
    whole = path.read_bytes()
    for size in [1, 7, 130, len(whole) - 1, *np.random.default_rng(2).integers(1, len(whole), 12)]:
        if kind == "ATF" and whole[size - 1] in b"\r\n":
            continue  # nothing in the file says how many rows it should have
        path.write_bytes(whole[:size])
        assert str(path) in refusal("inspect", path), size


@every_format
def test_a_garbled_file_is_read_or_refused_but_never_crashes(tmp_path, kind, sweeps):
    path = write(tmp_path, kind, sweeps[:, :20])
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    rng = np.random.default_rng(3)
    refused = 0
    for _ in range(25):
        garbled = whole.copy()
        garbled[rng.choice(np.flatnonzero(whole), 8)] = rng.choice([0, 1, 127, 128, 255], 8)
        path.write_bytes(garbled)
        done = subprocess.run([GCLAMP, "inspect", path], capture_output=True, timeout=120)
        assert done.returncode in (0, 2), done.stderr
        if done.returncode:
            assert done.stderr.startswith(b"gclamp: ") and done.stderr.count(b"\n") == 1
            refused += 1
    assert refused >= 5


@pytest.mark.parametrize("kind", ["MATLAB 5", "MATLAB 7.3", "NWB"])
def test_a_wrong_byte_among_compressed_samples_is_refused(tmp_path, kind, sweeps):
    path = write(tmp_path, kind, sweeps)
    data = bytearray(path.read_bytes())
    at = len(data) - 300
    if kind != "MATLAB 5":
        with h5py.File(path) as file:
            dataset = file["acquisition/data_99/data" if kind == "NWB" else "cell/v_mV"]
            at = dataset.id.get_chunk_info(0).byte_offset + 200 + file.userblock_size
    data[at] ^= 0x10
    path.write_bytes(data)
    assert "damaged" in refusal("inspect", path)


@pytest.mark.parametrize("writer", [lab_files.abf1, lab_files.abf2])
def test_every_kind_of_abf_recording_is_read(tmp_path, writer, sweeps):
    path = tmp_path / "cell.abf"
    writer(path, sweeps, mode=3, floats=True, interval_us=1e6 / 30000)
    silent, gap_free = channels(path)
    assert (silent["name"], silent["unit"], silent["max"]) == ("Im", "µA", 0)
    assert (gap_free["sweeps"], gap_free["rate_hz"]) == (1, 30000)
    assert_holds(gap_free, sweeps)
    writer(path, [sweeps[0], sweeps[1][:50], sweeps[2][:100]], mode=1)
    assert gclamp_json("spikes", path)["times_s"] == [n / 20000 for n in (20, 150, 253, 327)]


def test_an_old_abf_file_keeps_its_telegraphed_gain_elsewhere(tmp_path, sweeps):
    lab_files.abf1(tmp_path / "old.abf", sweeps, version=1.5)
    assert_holds(channels(tmp_path / "old.abf:Vm")[0], sweeps)


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "<i2", ">i4", "<i8", "u1", "<u2", "?"])
def test_numpy_arrays_of_every_type_and_order_are_read(tmp_path, dtype):
    table = np.random.default_rng(4).integers(-100, 100, (30, 3)).astype(dtype)
    for order in "CF":
        np.save(tmp_path / "table.npy", np.array(table, order=order))
        for channel, column in zip(channels(tmp_path / "table.npy"), table.T, strict=True):
            assert_holds(channel, column.astype(float))


def test_pickled_arrays_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[1], "a"], dtype=object))
    assert "plain numbers" in refusal("inspect", tmp_path / "objects.npy")


def test_matlab_members_cells_and_abfload_arrays_have_names(tmp_path, sweeps):
    cells = np.array([np.arange(3.0), np.arange(5.0)], dtype=object)
    scipy.io.savemat(tmp_path / "5.mat", {"trials": cells, "n": np.int16([-3, 4]),
                                          "d": np.stack([0 * sweeps.T, sweeps.T], axis=1)})
    lab_files.mat73_with(tmp_path / "73.mat", {"trials": list(cells)})
    assert_holds(channels(tmp_path / "5.mat:n")[0], [-3, 4])
    for name in "5.mat", "73.mat":
        assert_holds(channels(tmp_path / f"{name}:trials.1")[0], np.arange(5))
    found = gclamp_json("spikes", tmp_path / "5.mat:d.1", "--unit", "mV", "--rate", "20kHz")
    assert [sweep["spikes"] for sweep in found["sweeps"]] == [2, 0, 3]


def test_nwb_electrodes_series_and_units_can_be_picked(tmp_path, sweeps):
    path = tmp_path / "pair.nwb"
    lab_files.nwb(path, sweeps)
    with h5py.File(path, "r+") as file:
        other = lab_files.nwb_series(file, "acquisition/other", "CurrentClampSeries", sweeps[2], 0,
                                     electrode="b")
        del other["starting_time"]
        other["timestamps"] = 5 + np.arange(200) / 10000
        file["units/id"], file["units/spike_times_index"] = [4, 9], [2, 5]
        file["units/spike_times"] = [0.1, 0.2, 1, 2, 3]
    assert "more than one channel" in gclamp("spikes", path).stderr
    assert gclamp_json("spikes", f"{path}:other")["times_s"] == [0.0003, 0.0077, 0.019]
    assert gclamp_json("spikes", f"{path}:data_99")["spikes"] == 2
    assert_holds(channels(f"{path}:units.9")[0], [1, 2, 3])


def test_an_nwb_series_that_was_never_written_is_not_read_as_zeros(tmp_path):
    with h5py.File(tmp_path / "hollow.nwb", "w") as file:
        file.create_dataset("acquisition/v/data", (1 << 40,), "f4", chunks=(1000,))
    assert "damaged" in refusal("inspect", tmp_path / "hollow.nwb")


@pytest.mark.plain_build
def test_an_hour_at_20_khz_is_scanned_in_little_memory(tmp_path):
    path, second = tmp_path / "hour.nwb", np.full(20000, -65, "f4")
    second[100:120] = 20
    with h5py.File(path, "w") as file:
        series = lab_files.nwb_series(file, "acquisition/v", "CurrentClampSeries", second, 0)
        data = series.create_dataset("hour", (3600 * 20000,), "f4", chunks=(20000,),
                                     compression="gzip")
        data.attrs.update(series.pop("data").attrs)
        series.move("hour", "data")
        data[:20000] = second
        file.flush()
        _, chunk = data.id.read_direct_chunk((0,))
        for start in range(20000, len(data), 20000):
            data.id.write_direct_chunk((start,), chunk)
    done = subprocess.run(["prlimit", f"--data={100 << 20}", GCLAMP, "spikes", path, "--json"],
                          capture_output=True, check=True)
    assert json.loads(done.stdout)["times_s"] == pytest.approx(np.arange(3600) + 0.005, abs=1e-9)


def test_a_name_picks_a_column_and_a_wrong_one_lists_them(tmp_path):
    path = tmp_path / "12:30 cell.csv"
    path.write_text("time (ms),Vm (mV),Im (pA)\n0,-60,5\n1,-62,7\n")
    for name in "Vm", "vm", "Vm (mV)", "1":
        assert_holds(*channels(f"{path}:{name}"), [-60, -62])
    assert "1 'Vm' (mV), 2 'Im' (pA)" in refusal("inspect", f"{path}:V")
    assert "a current, but a voltage is needed" in refusal("spikes", f"{path}:Im")
    assert gclamp_json("inspect", "/dev/stdin", input="1\n2\n")["channels"][0]["rate_hz"] is None


def test_saved_spikes_are_read_back_and_never_replace_their_source(tmp_path, sweeps):
    path = write(tmp_path, "ATF", sweeps)
    gclamp("spikes", path, "--sweeps", "3", "--out", tmp_path / "spikes.txt")
    [saved] = channels(tmp_path / "spikes.txt")
    assert saved["unit"] == "s"
    assert_holds(saved, np.array(SPIKE_SAMPLES[2]) / 20000)
    assert "also an input" in refusal("spikes", f"{path}:Vm", "--out", path)
    assert "sweeps 1 to 3" in refusal("spikes", path, "--sweeps", "4")


@needs_reference_data
def test_axon_files_match_pyabf():
    with open(REFERENCE / "axon/expected.tsv") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    rows += [{**row, "file": "18702001-step.atf"} for row in rows if "18702001" in row["file"]]
    assert len(rows) == 14
    for row in rows:
        channel = channels(REFERENCE / "axon" / row["file"])[int(row["channel"])]
        assert channel["unit"] == row["unit"]
        tolerance = 5e-6 if row["file"].endswith(".atf") else 5e-7  # 6 digits, and 7
        for key in "rate_hz", "sweeps", "samples", "mean", "min", "max":
            assert channel[key] == pytest.approx(float(row[key]), rel=tolerance), (row, key)


@needs_reference_data
@pytest.mark.parametrize("name, count",
                         [("File_axon_3", 42), ("File_axon_5", 7), ("17o05027_ic_ramp", 15)])
def test_axon_recordings_hold_their_known_spikes(name, count):
    found = gclamp_json("spikes", REFERENCE / f"axon/{name}.abf", "--threshold", "0mV")
    assert found["spikes"] == count


@needs_reference_data
def test_a_matlab_variable_gives_what_its_text_export_does():
    pairs = REFERENCE / "pairs"
    options = ["--bin", "1ms", "--surrogates", "0"]
    from_text = gclamp_json("te", pairs / "pair01_rgc.txt", pairs / "pair01_lgn.txt", *options)
    from_matlab = gclamp_json("te", pairs / "pair01.mat:retina", pairs / "pair01.mat:lgn", *options)
    for key in "raw_bits_per_bin", "samples":
        assert from_matlab[key] == from_text[key]
    assert_holds(*channels(pairs / "pair01.mat:retina"), np.loadtxt(pairs / "pair01_rgc.txt"))


@needs_reference_data
def test_the_thalamic_train_is_not_read_as_seconds():
    train = REFERENCE / "stellate/thalamic_train_ms.txt"
    assert "--unit ms" in refusal("te", train, train)
    assert gclamp_json("te", train, train, "--unit", "ms", "--surrogates", "0")["samples"] < 44000
