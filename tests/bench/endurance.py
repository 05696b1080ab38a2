"""A long real-time run with clients coming and going. Fails if memory or descriptors grow."""
import os
import statistics
import subprocess
import sys
import tempfile
import time

from crowd import crowd, resources
from harness import GCLAMP, ROOT, Daemon

MINUTES = int(sys.argv[1])
# A frozen subscriber's queue and the recorder's buffers fill in the first part.
SETTLING_SHARE = 0.3
ALLOWED_MB, ALLOWED_DESCRIPTORS = 2, 2

values = {"protocol.order": "as-listed", "protocol.gains": ",".join("123" * MINUTES),
          "protocol.repeats": 4}
samples = []
with tempfile.TemporaryDirectory() as folder, Daemon(folder, values={}) as daemon:
    os.sched_setaffinity(0, os.sched_getaffinity(daemon.process.pid))
    run = daemon.start((ROOT / "protocols/search.ini").read_text(), values)
    with crowd(daemon) as counts:
        while daemon.do("status")["state"] == "running" or not samples:
            for visit in (["status"], ["monitor", "--once"]):
                subprocess.run([GCLAMP, *visit, "--connect", daemon.endpoint], check=True,
                               capture_output=True)
            with subprocess.Popen([GCLAMP, "estimate", "--connect", daemon.endpoint],
                                  stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as visitor:
                time.sleep(2)
                visitor.kill()
            samples.append(resources(daemon.process.pid))
    summary = daemon.await_summary(run)

settled = samples[int(SETTLING_SHARE * len(samples)):-1]
early, late = ([statistics.median(column) for column in zip(*part)]
               for part in (settled[:len(settled) // 5], settled[-(len(settled) // 5):]))
print(f"{summary['cell_time_s']:.0f} s, {counts['reconnections']} reconnections, "
      f"{3 * len(samples)} clients, {summary['timing']['missed']} ticks missed")
print(f"memory {early[0]:.1f} MB, then {late[0]:.1f} MB; descriptors {early[1]}, then {late[1]}")
sys.exit(not summary["completed"] or late[0] > early[0] + ALLOWED_MB
         or late[1] > early[1] + ALLOWED_DESCRIPTORS)
