"""Whole runs on a virtual clock: speed, and memory against the number of blocks."""
import pathlib
import statistics
import tempfile
import time

from crowd import resources
from figures import report
from harness import ROOT, Daemon, gclamp_json, wait_until


def timed_demo():
    with tempfile.TemporaryDirectory() as folder:
        start = time.monotonic()
        summary = gclamp_json("demo", "--out", folder)
        return time.monotonic() - start, summary["cell_time_s"]


def memory_mb(blocks):
    """The daemon's memory while it plays the last block, and at most, saving included."""
    text = (ROOT / "protocols/search.ini").read_text()
    with tempfile.TemporaryDirectory() as folder, Daemon(folder, "--fast", values={}) as daemon:
        daemon.start(text, {
            "protocol.order": "as-listed",
            "protocol.gains": ",".join("2" * blocks)
        })
        playing = [0]
        while (state := daemon.do("status")["state"]) != "saving":
            if state == "running":
                playing.append(resources(daemon.process.pid)[0])
            time.sleep(0.005)
        wait_until(lambda: daemon.do("status")["state"] == "idle", timeout=600)
        status = pathlib.Path(f"/proc/{daemon.process.pid}/status").read_text()
        return playing[-1], int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


runs = [timed_demo() for _ in range(3)]
wall_s = statistics.median(run[0] for run in runs)
report("gclamp demo, with estimator, recording and report", wall_s, "s", "<=", 30)
report("the same against real time", runs[0][1] / wall_s, "times", ">=", 100)
few, many = memory_mb(10), memory_mb(200)
report("daemon's memory in the last of 200 blocks", many[0], "MB",
       baseline=f"of 10: {few[0]:.1f} MB")
report("its peak, saving included", many[1], "MB", baseline=f"of 10: {few[1]:.1f} MB")
