"""A long-lived daemon: live changes, pauses, queues, faults and resumed runs."""
import json
import os
import signal
import subprocess

import h5py
import numpy as np
import pytest
import zmq

from harness import (GCLAMP, GENTLE, PASSIVE_RIG, RELAY_RIG, SHORT_PROTOCOL, Daemon, gclamp,
                     gclamp_json, refusal, run_fast, settings, wait_until)

pytestmark = pytest.mark.threaded

LEAK = """
[protocol]
gains = 1
repeats = 1
trial = 300 s
[conductance g]
kind = leak
conductance = 2 nS
reversal = 0 mV
"""
BRIEF = {"protocol.trial": "0.1s"}


@pytest.fixture
def daemon(tmp_path):
    with Daemon(tmp_path, rig=PASSIVE_RIG, values={**GENTLE, "rig.holding": "50pA"}) as started:
        yield started


def command(daemon, *arguments, **options):
    return gclamp_json(*arguments, "--connect", daemon.endpoint, "--timeout", "60s", **options)


def await_potential(daemon, v_mv):
    wait_until(lambda: abs((daemon.do("status")["v_mv"] or 0) - v_mv) < 0.05)


def series(daemon, folder, name):
    with h5py.File(daemon.out / folder / "recording.nwb") as recording:
        return recording[f"stimulus/presentation/{name}/data"][:]


def test_a_change_acts_on_the_tick_that_is_recorded(daemon):
    assert command(daemon, "status")["state"] == "idle"
    run = daemon.start(LEAK, folder="cell")
    await_potential(daemon, -650 / 12)
    assert command(daemon, "set", "--gain", 2.5)["gain"] == 2.5
    await_potential(daemon, -650 / 15)
    command(daemon, "set", "holding=-0.1nA", "threshold", "-30mV")
    await_potential(daemon, -800 / 15)
    command(daemon, "stop")
    summary = daemon.await_summary(run)

    gain, holding = summary["changes"]
    assert (gain["gain"], holding["holding_pa"], holding["spike_threshold_mv"]) == (2.5, -100, -30)
    g_ns = series(daemon, "cell", "conductance_g")
    with h5py.File(daemon.out / "cell/recording.nwb") as recording:
        missed = recording.get("intervals/invalid_times", {"first_tick": [], "ticks": []})
        skipped = dict(zip(missed["first_tick"][:], missed["ticks"][:]))
    assert np.argmax(g_ns == 5) == gain["tick"] + skipped.get(gain["tick"], 0)
    assert not summary["blocks"][0]["valid"]
    await_potential(daemon, -80)  # the holding current outlasts the run
    assert not command(daemon, "disarm")["armed"]


def test_a_bad_change_is_refused_whole(daemon):
    connect = ("--connect", daemon.endpoint)
    assert "no unit" in refusal("set", "--holding", "20", *connect)
    assert "50000" in refusal("set", "--holding", "1uA", "--threshold", "-10mV", *connect)
    assert "no run" in gclamp("set", "--gain", 2, "--holding", "5pA", *connect, status=1).stderr
    assert "no run" in gclamp("pause", *connect, status=1).stderr
    status = daemon.do("status")
    assert (status["holding_pa"], status["spike_threshold_mv"], status["armed"]) == (50, -20, False)


def test_a_pause_takes_the_conductance_off_and_the_block_is_run_again(daemon):
    run = daemon.start(LEAK)
    await_potential(daemon, -650 / 12)
    assert command(daemon, "pause")["state"] == "paused"
    await_potential(daemon, -65)
    command(daemon, "set", "gain=4")
    assert command(daemon, "resume")["state"] == "running"
    await_potential(daemon, -650 / 18)
    command(daemon, "stop")
    blocks = daemon.await_summary(run)["blocks"]
    assert [(b["gain"], b["reason"]) for b in blocks] == [(1, "it was paused"),
                                                          (4, "it was stopped")]


def test_a_gain_that_was_set_outlasts_a_pause_and_setting_it_again_changes_nothing(daemon):
    run = daemon.start(LEAK, {"protocol.gains": 8})
    daemon.await_event("block_start", run)
    daemon.do("set", gain=8, holding_pa=50, spike_threshold_mv=-20)
    daemon.do("set", gain=1)
    daemon.do("pause")
    daemon.await_event("block_end", run)
    daemon.do("resume")
    assert daemon.await_event("block_start", run, count=2)["gain"] == 1
    daemon.do("stop")
    summary = daemon.await_summary(run)
    assert [change["gain"] for change in summary["changes"]] == [1]
    assert "in place of 8" in " ".join(summary["warnings"])


def test_a_runs_holding_current_stays_with_a_warning_until_a_disarm(daemon):
    daemon.do("arm")
    first = daemon.await_summary(daemon.start(LEAK, {**BRIEF, "protocol.holding": "300pA"}))
    second = daemon.await_summary(daemon.start(LEAK, BRIEF))
    assert not first["changes"] and "is 300 pA" in " ".join(second["warnings"])
    assert command(daemon, "disarm")["holding_pa"] == 50


def test_a_holding_search_that_is_stopped_takes_its_current_off(daemon):
    run = daemon.start(LEAK + "[holding]\ntarget = 0 mV\ntolerance = 0.01 mV\nsettle = 1 s\n")
    daemon.await_event("set", run)
    daemon.do("stop")
    assert daemon.await_summary(run)["changes"][0]["holding_pa"] == 200
    assert daemon.do("status")["holding_pa"] == 50


def test_a_disarm_is_not_kept_waiting_and_withdraws_a_run_that_is_being_prepared(daemon):
    slow = {"text": LEAK + "".join(
        f"[conductance p{i}]\nkind = poisson\nrate = 100 kHz\npeak = 1 pS\ntau_decay = 1 ms\n"
        "reversal = 0 mV\n" for i in range(2)), "set": ["protocol.trial=150s"]}
    with daemon.context.socket(zmq.DEALER) as socket:
        socket.connect(daemon.endpoint)
        for request in ({"command": "run", "protocol": slow, "dry_run": True},
                        {"command": "run", "protocol": {"text": LEAK}}, {"command": "disarm"}):
            socket.send_multipart([b"", json.dumps(request).encode()])
        disarm, plan, run = (json.loads(socket.recv_multipart()[1]) for _ in range(3))
    assert disarm == {"version": 1, "ok": True} and "plan" in plan and "a stop" in run["error"]
    assert not daemon.do("status")["armed"]


def test_without_an_address_a_stop_reaches_every_daemon_and_a_set_reaches_none(tmp_path_factory):
    home = tmp_path_factory.mktemp("x")
    (home / "p.ini").write_text(LEAK)
    options = {"env": {**os.environ, "XDG_RUNTIME_DIR": str(home)}, "cwd": home}
    runs = [subprocess.Popen([GCLAMP, "run", "p.ini", "--rig", PASSIVE_RIG, *settings(GENTLE)],
                             stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
            for _ in range(2)]
    try:
        for run in runs:
            address = run.stderr.readline().split()[-1]
            wait_until(lambda: gclamp_json("status", "--connect", address, "--timeout=60s")["gain"])
        assert "2 daemons" in refusal("set", "gain=2", **options)
        assert "belongs to another" in refusal("run", "p.ini", "--connect", address, **options)
        assert gclamp_json("stop", **options)["ok"]
        assert all("it was stopped" in run.communicate(timeout=120)[0] for run in runs)
    finally:
        for run in runs:
            run.kill()


def test_runs_queue_in_order_and_one_can_be_withdrawn(daemon):
    endless = daemon.start(LEAK)
    runs = [daemon.start(LEAK, {**BRIEF, "protocol.gains": gain}) for gain in (2, 3, 4)]
    daemon.await_event("block_start", endless)
    assert daemon.do("status")["queued"] == 3
    daemon.do("stop", run=runs[1])
    daemon.do("stop", run=endless)
    assert [daemon.await_summary(run)["blocks"][0]["gain"] for run in runs[::2]] == [2, 4]
    assert "never began" in daemon.await_event("run_saved", runs[1])["error"]
    assert len(list(daemon.out.glob("*/recording.nwb"))) == 3


def test_a_fault_clears_the_queue_and_needs_an_explicit_rearm(daemon):
    first, queued = daemon.start(LEAK), daemon.start(LEAK, BRIEF)
    daemon.await_event("block_start", first)
    daemon.do("set", holding_pa=5000)
    assert daemon.await_summary(first)["faults"][0]["cause"] == "voltage"
    assert "fault" in daemon.await_event("run_saved", queued)["error"]
    status = command(daemon, "status")
    assert (status["state"], status["armed"], status["fault"]["cause"]) == ("fault", False,
                                                                            "voltage")
    assert "gclamp arm" in daemon.ask("run", protocol={"text": LEAK})["error"]

    assert command(daemon, "arm")["state"] == "idle"
    await_potential(daemon, -65)  # the holding current that tripped it is not restored
    assert daemon.await_summary(daemon.start(LEAK, BRIEF))["completed"]


def test_a_frozen_daemon_trips_when_it_wakes(tmp_path):
    with Daemon(tmp_path, rig=PASSIVE_RIG, values={**GENTLE, "limits.stall": "1s"}) as daemon:
        run = daemon.start(LEAK)
        daemon.await_event("block_start", run)
        daemon.process.send_signal(signal.SIGSTOP)
        assert "no answer" in gclamp("status", "--connect", daemon.endpoint, "--timeout", "1.5s",
                                     status=1).stderr
        daemon.process.send_signal(signal.SIGCONT)
        assert daemon.await_summary(run)["faults"][0]["cause"] == "stall"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_daemon_with_its_run_saved(daemon, ending):
    daemon.await_event("block_start", daemon.start(LEAK, folder="cell"))
    daemon.process.send_signal(ending)
    assert daemon.process.wait(120) == 0
    assert not json.loads((daemon.out / "cell/summary.json").read_text())["completed"]


def test_a_drifting_cell_pauses_the_run(tmp_path):
    (tmp_path / "v.csv").write_text("time (ms),V (mV)\n" + "".join(
        f"{i},{v}\n" for i, v in enumerate(np.repeat([-65.0, -50.0], [1500, 20000]))))
    (tmp_path / "rig.ini").write_text("[rig]\ndevice = replay:v.csv\nrate = 1 kHz\n")
    with Daemon(tmp_path, "--fast", rig=tmp_path / "rig.ini", values={}) as daemon:
        run = daemon.start(LEAK + "[test_pulse]\n", {
            "protocol.trial": "1s",
            "protocol.gains": "1,2"
        })
        wait_until(lambda: daemon.do("status")["state"] == "paused")
        assert len(daemon.events("block_start")) == 1
        daemon.do("resume")
        summary = daemon.await_summary(run)
    assert [health["drift"] for health in summary["health"]] == [
        None, "The resting potential has drifted by +15.0 mV", None]
    assert summary["completed"] and all(block["valid"] for block in summary["blocks"])


def test_an_interrupted_protocol_resumes_where_it_stopped(tmp_path):
    values = {"protocol.gains": "1,2,3,40,4", "protocol.order": "random", "protocol.large_gain": 40}
    out, protocol = tmp_path / "run", tmp_path / "run.ini"
    tight = {"limits.current": "1nA", "limits.time_at_limit": "2ms"}
    broken = run_fast(SHORT_PROTOCOL, out, {**values, **tight}, seed=5, status=1)
    first_part = (out / "recording.nwb").read_bytes()
    again = ("run", protocol, "--rig", RELAY_RIG, "--fast", "--out", out, "--resume")
    sets = [f"--set={key}={value}" for key, value in values.items()]
    assert "--set options" in refusal(*again)

    whole = gclamp_json(*again, *sets)
    assert whole["completed"] and whole["seed"] == 5
    assert whole["blocks"][:len(broken["blocks"])] == broken["blocks"]
    assert sorted(block["gain"] for block in whole["blocks"] if block["valid"]) == [1, 2, 3, 4, 40]
    assert (out / "recording.nwb").read_bytes() == first_part
    assert gclamp_json("analyze", out)["blocks"] == whole["blocks"]
    assert "nothing to resume" in refusal(*again, *sets)


def test_a_run_is_not_resumed_with_another_waveform(tmp_path):
    wave = tmp_path / "w.csv"
    wave.write_text("time (ms),g (nS)\n0,1\n100,1\n")
    text = LEAK.replace("leak", "waveform").replace("conductance = 2 nS", "file = w.csv")
    values = {"protocol.trial": "0.2s", "protocol.gains": "1,1000", "limits.current": "100pA"}
    run_fast(text, tmp_path / "run", values, rig=PASSIVE_RIG, status=1)
    wave.write_text("time (ms),g (nS)\n0,1\n100,2\n")
    assert "waveforms unchanged" in refusal("run", tmp_path / "run.ini", "--rig", PASSIVE_RIG,
                                            "--fast", "--out", tmp_path / "run", "--resume",
                                            *settings(values))


def test_a_client_gets_a_copy_of_the_run_and_cannot_change_the_rig(daemon, tmp_path_factory):
    home = tmp_path_factory.mktemp("client")
    (home / "p.ini").write_text(SHORT_PROTOCOL.replace("generator = retina", "file = t.txt"))
    (home / "t.txt").write_text("0.1\n0.25\n")
    summary = command(daemon, "run", home / "p.ini", "--out", home / "copy", "--folder", "cell")
    assert summary["completed"]
    for original in (daemon.out / "cell").iterdir():
        assert (home / "copy" / original.name).read_bytes() == original.read_bytes()
    assert "cannot change" in refusal("run", home / "p.ini", "--connect", daemon.endpoint,
                                      "--set", "limits.current=1uA")
    packed = gclamp("pack", home / "p.ini", "--json").stdout
    assert json.loads(packed)["data"][0]["values"] == [0.1, 0.25]
    assert daemon.await_summary(daemon.send(packed.encode())["run"])["completed"]
