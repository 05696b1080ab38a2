"""The digital lines, on the kernel's comedi_parport."""
import pytest

from workbench import CONNECT, LEAK, ZERO

PORT = "digital.device=/dev/comedi2"
DATA, CONTROL = 0x378, 0x37a


def test_the_marker_spans_the_block_and_each_spike_gives_one_pulse(bench):
    bench.write("protocol.ini", LEAK.replace("trial = 8 min", "ttl = yes")
                + "[train input]\ntimes = 100 ms, 150 ms, 400 ms\nduration = 500 ms\n")
    bench.serve(PORT, "digital.stimulus=2", "digital.marker=5", "digital.pulse=10 ms")
    bench.start("cell pulses", "pulses")
    assert bench.finish(bench.play()) == 0
    changes = [line.split() for line in bench.run("usleep 10000; cat pulses").splitlines()]
    assert [int(lines) for lines, _ in changes] == [0, 32, 36, 32, 36, 32, 36, 32, 0]
    times_ms = [float(time_ms) - float(changes[1][1]) for _, time_ms in changes[2:]]
    assert times_ms == pytest.approx([100, 110, 150, 160, 400, 410, 500], abs=3)


def test_a_protocol_waits_for_its_trigger(bench):
    bench.serve(PORT, "digital.trigger=3")
    # QEMU's port has nothing plugged in, so the test drives the pins from the port's own register.
    bench.run(f"cell port {CONTROL} 0; cell port {DATA} 0xf7")
    bench.play("protocol.start=trigger")
    bench.wait_for(f"gclamp status {CONNECT} --json | grep -q '\"state\": \"waiting\"'")
    assert int(bench.run("usleep 200000; cell command")) == ZERO
    assert int(bench.run(f"cell port {DATA} 0x08; usleep 200000; cell command")) > ZERO + 1000
