"""The search of protocols/search.ini against a dense sweep, on the noisy relay model."""
import pathlib
import tempfile

import numpy as np

from figures import report
from harness import ROOT, run_fast

SEEDS = range(1, 21)
# The sweep measures each gain this often, so that its own noise does not raise its peak.
SWEEP_BLOCKS = 12


def run(scale, seed, values=None):
    weights = {"conductance.ampa.weight": f"{86.63 * scale}nS", "conductance.ampa.record": "no",
               "conductance.nmda.weight": f"{0.31 * scale}nS", "conductance.nmda.record": "no"}
    with tempfile.TemporaryDirectory() as folder:
        return run_fast(ROOT / "protocols/search.ini", pathlib.Path(folder),
                        {**weights, **(values or {})}, seed=seed)


def dense_sweep(scale):
    gains = np.geomspace(0.8, 6, 22) / scale
    blocks = run(
        scale, 1000, {
            "protocol.order": "as-listed",
            "protocol.gains": ",".join(f"{gain:.4g}" for gain in np.repeat(gains, SWEEP_BLOCKS))
        })["blocks"]
    return gains, np.reshape([b["bits_per_atp"] for b in blocks], (-1, SWEEP_BLOCKS)).mean(axis=1)


for scale in (0.5, 1, 2):
    gains, efficiency = dense_sweep(scale)
    searches = [run(scale, seed) for seed in SEEDS]
    found = np.array([search["optimum"]["gain"] or 0 for search in searches])
    shares = np.interp(found, gains, efficiency, left=0, right=0) / efficiency.max()
    print(f"weights x {scale}: the sweep peaks at gain {gains[efficiency.argmax()]:.2f}")
    print("  gain found   " + " ".join(f"{gain:5.2f}" for gain in found))
    print("  % of peak    " + " ".join(f"{100 * share:5.1f}" for share in shares))
    print("  cell time, s " + " ".join(f"{search['cell_time_s']:5.0f}" for search in searches))
    report(f"weights x {scale}: searches within 95% of the peak", (shares >= 0.95).sum(), "of 20",
           ">=", 18)
    report(f"weights x {scale}: longest search", max(s["cell_time_s"] for s in searches), "s", "<=",
           325, "the fixed sweep takes 1,300 s")
