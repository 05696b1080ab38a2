"""Raises the gain until bits per ATP fall. Usage: staircase.py PROTOCOL [ENDPOINT]"""
import sys
import gclamp

with gclamp.connect(*sys.argv[2:]) as daemon:
    gain, efficiency = 0.5, [0.0]
    while gain <= 12 and efficiency[-1] == max(efficiency):
        efficiency.append(daemon.run_block(sys.argv[1], gain, seed=1)["bits_per_atp"] or 0.0)
        print(f"gain {gain:.3g}: {efficiency[-1]:.3g} bits per ATP")
        gain *= 1.5
