"""A simulated hour at 20 kHz: the memory that it takes to record it, and to analyse it again."""
import os
import pathlib
import subprocess
import tempfile

from figures import report
from harness import GCLAMP, RELAY_RIG, ROOT, settings

HOUR = {"protocol.gains": "0.5, 0.75, 1, 1.5, 3, 6", "protocol.repeats": 24,
        "protocol.habituation": "0s", "protocol.rest": "0s", "protocol.stimulation": "no",
        "cell.noise": "15pA"}


def usage_of(*arguments):
    """The peak in MB of the largest process, the daemon included, and their CPU seconds."""
    process = subprocess.Popen([GCLAMP, *map(str, arguments)], stdout=subprocess.DEVNULL,
                               stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, arguments
    return usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime


def main():
    with tempfile.TemporaryDirectory(prefix="gclamp-") as scratch:
        cell = pathlib.Path(scratch) / "cell"
        peak_mb, cpu_s = usage_of("run", ROOT / "protocols/harris-2015.ini", "--rig", RELAY_RIG,
                                  "--fast", "--seed", 1, "--out", cell, *settings(HOUR))
        report("an hour at 20 kHz, run and saved: largest process", peak_mb, "MB", "<=", 200)
        report("an hour at 20 kHz, run and saved: time", cpu_s, "CPU s")
        report("its recording.nwb", (cell / "recording.nwb").stat().st_size / 1e6, "MB")
        for what, options in (("analyze", []), ("analyze --threshold", ["--threshold=-30mV"])):
            peak_mb, cpu_s = usage_of("analyze", cell, "--out", f"{scratch}/again", *options)
            report(f"{what}, with its report: memory", peak_mb, "MB", "<=", 200)
            report(f"{what}, with its report: time", cpu_s, "CPU s")


if __name__ == "__main__":
    main()
