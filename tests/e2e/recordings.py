"""Reads a run's files with h5py and struct alone, as docs/files.md describes them."""
import json
import struct
import zlib

import h5py
import numpy as np

POTENTIAL = "acquisition/membrane_potential"
CURRENT = "stimulus/presentation/command_current"
AMPA = "stimulus/presentation/conductance_ampa"


def events_of(nwb, kind=None):
    events = [json.loads(text) for text in nwb["analysis/gclamp_events/json"]]
    return [event for event in events if kind in (None, event["event"])]


def rows_of(nwb):
    return np.column_stack([nwb[name]["data"][:] for name in (POTENTIAL, CURRENT, AMPA)])


def journal_records(data):
    """The offset, kind, number and payload of each whole record."""
    offset = 0
    while offset + 24 <= len(data):
        kind, size, number, payload_crc, header_crc = struct.unpack_from("<4sIqII", data, offset)
        end = offset + 24 + (size + 7) // 8 * 8
        if end > len(data):
            return
        assert zlib.crc32(data[offset:offset + 20]) == header_crc
        assert zlib.crc32(data[offset + 24:end]) == payload_crc
        yield offset, kind, number, data[offset + 24:offset + 24 + size]
        offset = end


def crossings(v_mv, threshold_mv=-20, hysteresis_mv=5):
    ticks, armed = [], False
    for tick, value in enumerate(v_mv.tolist()):
        if armed and value >= threshold_mv:
            ticks.append(tick)
            armed = False
        elif value < threshold_mv - hysteresis_mv:
            armed = True
    return np.array(ticks, dtype=int)


def check_values(path, journal=b""):
    """Checks a run of SHORT_PROTOCOL against physics and its journal, and returns its ticks."""
    with h5py.File(path) as nwb:
        rows = rows_of(nwb)
        start = events_of(nwb, "run_start")[0]
        v_mv, i_pa, g_ns = rows.T.astype(float)
        np.testing.assert_allclose(i_pa, start["holding_pa"] - g_ns * v_mv, atol=0.01)
        for _, kind, tick, payload in journal_records(journal):
            if kind == b"ROWS":
                assert rows[tick:tick + len(payload) // 12].tobytes() == payload
        if "units" in nwb:
            ticks = crossings(v_mv)
            to_tick = 1e9 / start["period_ns"]
            listed = np.rint(nwb["units/spike_times"][:] * to_tick)
            observed = [tick for first, last in np.rint(nwb["units/obs_intervals"][:] * to_tick)
                        for tick in ticks if first <= tick < last]
            assert listed[listed < len(rows)].tolist() == observed
        return len(rows)
