"""gclamp mi, te, png-rate and synth, on files."""
import collections
import csv
import struct
import zlib

import numpy as np
import pytest

from harness import REFERENCE, gclamp, gclamp_json, needs_reference_data, refusal


def synth(folder, *options, name=""):
    files = folder / f"input{name}.txt", folder / f"output{name}.txt"
    gclamp("synth", *files, *options)
    return files


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return synth(tmp_path_factory.mktemp("pair"))


def saved(path, values):
    np.save(path, values)
    return path


def entropy(items):
    counts = np.array(list(collections.Counter(items).values()))
    return -(counts / counts.sum() * np.log2(counts / counts.sum())).sum()


def direct(rows, word):
    """Total and noise entropy, in bits a bin."""
    words = [[bytes(row[t:t + word]) for t in range(len(row) - word + 1)]
             for row in rows.astype(np.uint8)]
    return (np.mean([entropy(row) for row in words]) / word,
            np.mean([entropy(column) for column in zip(*words)]) / word)


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png(rows, width, depth=8, colour=0, extra=b"", height=None):
    header = struct.pack(">IIBBBBB", width, height or len(rows), depth, colour, 0, 0, 0)
    data = zlib.compress(b"".join(b"\0" + bytes(row) for row in rows))
    return (b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + extra + chunk(b"IDAT", data)
            + chunk(b"IEND", b""))


def chunks(path):
    data, found = path.read_bytes()[8:], collections.defaultdict(bytes)
    while data:
        size = int.from_bytes(data[:4], "big")
        found[data[4:8]] += data[8:8 + size]
        data = data[12 + size:]
    return found


@needs_reference_data
def test_transfer_entropy_matches_jidt():
    with open(REFERENCE / "pairs/jidt.tsv") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["measure"] == "te"]
    assert len(rows) == 40
    for row in rows:
        stem = REFERENCE / f"pairs/pair{int(row['pair']):02}"
        found = gclamp_json("te", f"{stem}_rgc.txt", f"{stem}_lgn.txt", "--bin",
                            f"{row['bin_ms']}ms", "-k", row["k"], "-l", row["l"], "--delay",
                            row["delay"], "--surrogates", 0)
        assert found["samples"] == int(row["n_samples"])
        assert abs(found["raw_bits_per_bin"] - float(row["value"])) < 1e-12
        assert found["bits_per_s"] is None and found["reasons"]["bits_per_s"]


def test_plain_mi_is_the_direct_method_and_comes_with_a_warning(pair):
    times_ns = np.round(np.loadtxt(pair[1]) * 1e9).astype(np.int64)
    rows = np.zeros((5, 8334))
    rows[times_ns // 25_000_000_000, times_ns % 25_000_000_000 // 3_000_000] = 1
    total, noise = direct(rows[:, :8333], 10)
    found = gclamp_json("mi", pair[1], "--trial", "25s", "--repeats", 5, "--bin", "3ms",
                        "--word", 10)
    assert found["total_bits_per_s"] == pytest.approx(total / 0.003, abs=1e-9)
    assert found["noise_bits_per_s"] == pytest.approx(noise / 0.003, abs=1e-9)
    assert found["bits_per_s"] == pytest.approx((total - noise) / 0.003, abs=1e-9)
    assert found["bits_per_spike"] == pytest.approx(found["bits_per_s"] * 125 / len(times_ns))
    assert found["interval_bits_per_s"][0] < 15.47 < found["interval_bits_per_s"][1]
    assert "plain MI is more than 10% too high" in gclamp("mi", pair[1], "--trial", "25s").stderr


@pytest.mark.plain_build
def test_extrapolation_removes_the_bias_of_five_repeats(tmp_path):
    found = [gclamp_json("mi", synth(tmp_path, "--seed", seed)[1], "--trial", "25s")
             for seed in range(1, 21)]
    bias = {key: np.mean([one[f"{key}bits_per_s"] for one in found]) - 15.47
            for key in ("", "extrapolated_", "quadratic_", "word_extrapolated_")}
    assert abs(bias["extrapolated_"]) < 1.547
    # The papers' own extrapolations leave over a quarter of it.
    assert 0 < bias["quadratic_"] < bias[""] / 3 and 0 < bias["word_extrapolated_"] < bias[""] / 3


def test_a_habituation_is_left_out_and_a_misfit_is_named(pair, tmp_path):
    later = tmp_path / "later.txt"
    np.savetxt(later, np.r_[0.1, 0.2, np.loadtxt(pair[1]) + 5], fmt="%.9f")
    assert (gclamp_json("mi", later, "--trial", "25s", "--start", "5s")
            == gclamp_json("mi", pair[1], "--trial", "25s"))
    assert "left out" in gclamp("mi", pair[1], "--trial", "25s", "--repeats", 4).stderr
    assert "counts as silence" in gclamp("mi", pair[1], "--trial", "25s", "--repeats", 6).stderr
    np.savetxt(later, np.loadtxt(pair[1])[:200])
    assert "counts as silence" in gclamp("te", pair[0], later).stderr


def test_a_graded_signal_gives_the_information_of_its_channel(tmp_path):
    """Four equally likely levels, of which noise replaces a fifth at random."""
    rng = np.random.default_rng(1)
    rows = np.where(rng.random((20, 3000)) < 0.2, rng.integers(0, 4, (20, 3000)),
                    rng.integers(0, 4, 3000))
    exact = 2 + 0.85 * np.log2(0.85) + 0.15 * np.log2(0.05)
    found = gclamp_json("mi", saved(tmp_path / "rows.npy", rows * 10.0 - 70), "--levels", 4,
                        "--word", 2, "--rate", "1kHz")
    total, noise = direct(rows, 2)
    assert found["bits_per_s"] == pytest.approx((total - noise) * 1000)
    assert found["interval_bits_per_sample"][0] < exact < found["interval_bits_per_sample"][1]
    assert found["corrected_bits_per_sample"] == pytest.approx(exact, rel=0.05)
    assert found["word_extrapolated_bits_per_sample"] == pytest.approx(exact, rel=0.1)
    one_row = saved(tmp_path / "long.npy", np.repeat(rows.ravel(), 2) * 10.0 - 70)
    assert found == gclamp_json("mi", one_row, "--levels", 4, "--word", 2, "--rate", "2kHz",
                                "--trial", "3s", "--bin", "1ms")


def test_a_jittered_delay_spreads_te_and_leaves_mi_alone(tmp_path):
    """Conrad & Jolivet, figure 5D."""
    size = "--trial", "120s", "--repeats", 10
    prompt = synth(tmp_path, *size)
    late = synth(tmp_path, *size, "--delay", "16ms", "--jitter", "3.7ms", name="-late")
    mi = [gclamp_json("mi", files[1], *size) for files in (prompt, late)]
    te = [gclamp_json("te", *files, *size, "-l", 1, "--curve") for files in (prompt, late)]
    for key in "bits_per_s", "corrected_bits_per_s":
        assert mi[1][key] == pytest.approx(mi[0][key], rel=0.05)
    assert te[0]["peak_delay_ms"] == 0 and te[1]["peak_delay_ms"] in (15, 18)
    assert te[1]["peak_bits_per_s"] < 0.25 * te[0]["peak_bits_per_s"]
    curves = [np.array(one["curve"]["bits_per_s"]) for one in te]
    assert [(curve > curve.max() / 10).sum() for curve in curves] in ([1, 4], [1, 5])
    assert te[1]["curve"]["delay_ms"] == list(range(0, 91, 3))
    assert te[1]["sum_bits_per_s"] == pytest.approx(curves[1].sum())


@pytest.mark.parametrize("shuffle", ["source-bins", "target-words", "circular"])
def test_te_flows_one_way_with_every_kind_of_surrogate(shuffle, tmp_path):
    files = synth(tmp_path, "--trial", "300s", "--repeats", 1, "--delay", "6ms")
    found = gclamp_json("te", *files, "--delay", 1, "--shuffle", shuffle, "--reverse",
                        "--extrapolate")
    assert found["bits_per_s"] == pytest.approx(15.47, rel=0.1) and found["reliable"]
    assert found["bits_per_s"] == pytest.approx(found["raw_bits_per_bin"] / 0.003
                                                - found["surrogate_bits_per_s"])
    assert found["p_value"] == pytest.approx(1 / 41)
    assert abs(found["reverse_bits_per_s"]) < 0.5 and not found["reverse_reliable"]


def test_te_extrapolates_to_the_exact_value(tmp_path):
    files = synth(tmp_path, "--trial", "1000s", "--repeats", 1)
    assert gclamp_json("te", *files, "--extrapolate")["word_extrapolated_bits_per_s"] == (
        pytest.approx(15.47, rel=0.05))


def test_a_source_that_repeats_is_noticed_and_never_shifted_onto_itself(tmp_path):
    files = synth(tmp_path, "--trial", "1s", "--repeats", 60)
    found = gclamp_json("te", *files, "--surrogates", 200, "-k", 4, "-l", 4)
    assert "give --trial 1s" in found["warnings"][0]
    assert found["p_value"] == pytest.approx(1 / 201)


def test_relay_statistics_follow_the_ten_millisecond_window(tmp_path):
    source, target = tmp_path / "source.txt", tmp_path / "target.txt"
    source.write_text("0.100\n0.300\n0.312\n0.400\n0.412\n0.700\n")
    target.write_text("0.1101\n0.322\n0.415\n0.600\n")
    relay = gclamp_json("te", source, target)["relay"]
    assert relay["relayed_share"] == pytest.approx(2 / 6) and relay["spontaneous_share"] == 0.5
    assert {entry["from_ms"]: (entry["inputs"], entry["probability"])
            for entry in relay["by_interval"] if entry["inputs"]} == {
        10: (2, 1), 60: (1, 0), 200: (2, 0)}


def test_png_rate_is_linear_in_the_entropy_of_uniform_noise(tmp_path):
    rng, bits = np.random.default_rng(1), np.arange(1, 9)
    rates = [gclamp_json("png-rate", saved(tmp_path / "noise.npy", rng.integers(
        0, 2 ** n, (300, 300))))["signal_bytes_per_pixel"] for n in bits]
    assert np.corrcoef(bits, rates)[0, 1] ** 2 >= 0.99
    assert np.polyfit(bits, rates, 1) == pytest.approx([0.12, 0.06], abs=0.02)
    black = gclamp_json("png-rate", saved(tmp_path / "black.npy", np.zeros((100, 100))))
    assert black["signal_bytes"] == pytest.approx(90, abs=3)


def test_saved_images_are_the_scaled_trials_and_their_transpose(tmp_path):
    values = np.random.default_rng(2).normal(-60, 5, (7, 50))
    found = gclamp_json("png-rate", saved(tmp_path / "v.npy", values), "--save", tmp_path / "v",
                        "--rate", "10kHz")
    grey = np.round((values - values.min()) / np.ptp(values) * 255).astype(np.uint8)
    for name, rows in ("signal", grey), ("noise", grey.T):
        image = tmp_path / f"v-{name}.png"
        assert list(chunks(image)) == [b"IHDR", b"IDAT", b"IEND"]
        assert zlib.decompress(chunks(image)[b"IDAT"]) == b"".join(b"\0" + bytes(r) for r in rows)
        assert found[f"{name}_bytes_per_pixel"] == pytest.approx(image.stat().st_size / 350)
    assert found["bytes_per_s"] == pytest.approx(
        1e4 * (found["signal_bytes_per_pixel"] - found["noise_bytes_per_pixel"]))


def test_spikes_make_a_one_bit_image_that_reads_back(pair, tmp_path):
    found = gclamp_json("png-rate", pair[1], "--trial", "25s", "--save", tmp_path / "s")
    again = gclamp_json("png-rate", tmp_path / "s-noise.png")
    assert (found["rows"], found["columns"], found["bit_depth"]) == (5, 8333, 1)
    assert (again["signal_bytes"], again["noise_bytes"]) == (found["noise_bytes"],
                                                             found["signal_bytes"])


def test_a_grey_image_gives_the_same_rates_however_it_is_stored(tmp_path):
    grey = np.random.default_rng(3).integers(0, 256, (20, 30)).astype(np.uint8)
    palette = chunk(b"PLTE", bytes(np.repeat(np.arange(255, -1, -1), 3).astype(np.uint8)))
    images = [png(grey, 30), png((grey.astype(int) * 200).astype(">u2"), 30, depth=16),
              png(np.repeat(grey, 3, axis=1), 30, colour=2),
              png(np.repeat(grey, 2, axis=1), 30, colour=4),
              png(255 - grey, 30, colour=3, extra=palette + chunk(b"tRNS", b"\x10"))]
    expected = gclamp_json("png-rate", saved(tmp_path / "grey.npy", grey))
    for image in images:
        (tmp_path / "image.png").write_bytes(image)
        assert gclamp_json("png-rate", tmp_path / "image.png") == expected


def test_tiles_show_where_the_entropy_is(tmp_path):
    image = np.zeros((70, 100))
    image[32:64, 64:96] = np.random.default_rng(4).random((32, 32))
    tiles = gclamp_json("png-rate", saved(tmp_path / "i.npy", image), "--tile", 32)["tiles"]
    assert (np.array(tiles["signal_bytes_per_pixel"]) > 0.5).tolist() == [[0, 0, 0], [0, 0, 1]]


def test_bad_images_are_refused(tmp_path):
    noise = np.random.default_rng(5).integers(0, 256, (20, 30)).astype(np.uint8)
    for image, message in [(png(noise, 10, colour=2), "in colour"),
                           (png(noise, 30)[:300], "damaged"), (png(noise, 30)[:12], "damaged"),
                           (png(noise, 100000, height=100000), "limit")]:
        (tmp_path / "bad.png").write_bytes(image)
        said = refusal("png-rate", tmp_path / "bad.png")
        assert message in said and "bad.png" in said


def test_synth_makes_the_synapse_that_it_is_asked_for(tmp_path):
    example = tmp_path / "example.txt"
    example.write_text("0.01\n0.02\n0.12\n")
    source, target = map(np.loadtxt, synth(
        tmp_path, "--intervals", example, "--failure", 0.5, "--spontaneous", 0, "--delay", "4ms",
        "--trial", "100s", "--repeats", 2))
    half = len(source) // 2
    assert set(np.diff(source[:half]).round(6)) == {0.01, 0.1}
    assert source[half:] == pytest.approx(source[:half] + 100)
    assert set((target - 0.004).round(6)) < set(source.round(6))
    assert len(target) == pytest.approx(half, rel=0.06)


def test_only_fresh_jitter_differs_between_repeats(tmp_path):
    clean = "--failure", 0, "--spontaneous", 0, "--delay", "16ms", "--jitter", "3.7ms"
    noise = [gclamp_json("mi", synth(tmp_path, *clean, *more)[1], "--trial", "25s")[
        "noise_bits_per_s"] for more in ([], ["--fresh-jitter"])]
    assert noise[0] == 0 and noise[1] > 20


def test_a_plan_shows_how_many_repeats_a_weak_synapse_needs():
    found = gclamp_json("synth", "--channel", "cortical", "--runs", 2)
    plan = {row["repeats"]: row for row in found["plan"]}
    assert found["exact_bits_per_s"] == pytest.approx(1.54, abs=0.005)
    assert plan[5]["mi_reliable_share"] == 0 and plan[100]["mi_reliable_share"] == 1
    assert plan[5]["mi_bits_per_s"] > 4 * 1.54


def test_no_command_overwrites_a_recording(pair, tmp_path):
    mine = tmp_path / "mine-signal.png"
    mine.write_bytes(png([b"\1\2"], 2))
    spikes = tmp_path / "spikes.svg"
    spikes.write_text("0.1\n0.15\n")
    refusal("png-rate", mine, "--save", tmp_path / "mine")
    refusal("png-rate", mine, "--plot", mine)
    refusal("te", pair[0], spikes, "--plot", spikes)
    refusal("synth", tmp_path / "new.txt", spikes)
    refusal("synth", "--intervals", spikes, "--plot", spikes)
    assert mine.read_bytes() == png([b"\1\2"], 2) and spikes.read_text() == "0.1\n0.15\n"
    assert not (tmp_path / "new.txt").exists()
    refusal("synth", tmp_path / "same.txt", tmp_path / "same.txt")


@pytest.mark.parametrize("words", [
    "mi OUT --trial 25s", "mi OUT --trial 25s --repeats 2 --word 1", "te IN OUT --trial 25s",
    "png-rate OUT --trial 25s --tile 500", "mi ROWS --levels 4", "png-rate ROWS",
    "synth --repeats 3 --runs 1", "synth NEW OTHER"])
def test_each_command_prints_a_table_and_draws(words, pair, tmp_path):
    files = {"IN": pair[0], "OUT": pair[1], "NEW": tmp_path / "a", "OTHER": tmp_path / "b",
             "ROWS": saved(tmp_path / "rows.npy", np.random.default_rng(6).random((4, 200)))}
    done = gclamp(*[files.get(word, word) for word in words.split()], "--plot",
                  tmp_path / "plot.svg")
    assert ("bytes" if "png" in words else "bits/s") in done.stdout and "nan" not in done.stdout
    assert (tmp_path / "plot.svg").read_text().count("<path") > 20


@pytest.mark.parametrize("words, message", [
    ("mi OUT", "--trial 25s"),
    ("mi OUT --trial 200s", "two or more repeats"),
    ("mi OUT --trial 20ms --repeats 9000", "fewer than a word"),
    ("mi OUT --trial 5ms", "check --trial"),
    ("mi OUT --trial 25s --word 65", "64"),
    ("mi OUT --trial 100000s --repeats 5", "limit"),
    ("mi OUT --levels 256 --word 9", "at most 8"),
    ("mi OUT --levels 4 --trial 1s", "--rate"),
    ("mi OUT --trial 25s --plot out.pdf", ".svg"),
    ("te IN OUT -k 32 -l 32", "63"),
    ("te IN OUT --repeats 5", "needs --trial"),
    ("te IN OUT --delay 50000", "too few"),
    ("te IN OUT --curve --longest-delay 10s", "--longest-delay"),
    ("png-rate OUT --trial 25s --tile 9000", "0 tiles"),
    ("synth only.txt", "two files"),
    ("synth --rate 500Hz", "one spike a bin"),
    ("synth --trial 100000s", "limit"),
])
def test_what_cannot_be_done_is_refused_with_its_cure(words, message, pair):
    files = {"IN": pair[0], "OUT": pair[1]}
    assert message in refusal(*[files.get(word, word) for word in words.split()])
