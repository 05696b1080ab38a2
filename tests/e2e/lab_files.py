"""Writes the files that labs have, from an array of sweeps by samples in mV."""
import struct

import h5py
import numpy as np
import scipy.io

RATE_HZ = 20000
MV_PER_COUNT = 10 / 32768 / (0.01 * 2)  # a range of 10 V, 10 mV/mV, and a telegraphed gain of 2
OFFSET_MV = -5


def quantise(v_mv):
    """The nearest values that every format holds exactly."""
    return np.round((v_mv - OFFSET_MV) / MV_PER_COUNT) * MV_PER_COUNT + OFFSET_MV


def put(block, *fields):
    for offset, code, *values in fields:
        struct.pack_into("<" + code, block, offset, *values)
    return block


def abf_tail(sweeps, floats):
    """The samples, as channel 1 beside a silent channel 0; and the table of sweeps."""
    v_mv = np.concatenate(sweeps)
    values = v_mv if floats else np.round((v_mv - OFFSET_MV) / MV_PER_COUNT)
    data = np.column_stack([0 * values, values]).astype("<f4" if floats else "<i2").tobytes()
    table = b"".join(struct.pack("<ii", 0, 2 * len(sweep)) for sweep in sweeps)
    return data + bytes(-len(data) % 512), table


def abf1(path, sweeps, mode=5, floats=False, version=1.83, interval_us=1e6 / RATE_HZ):
    data, table = abf_tail(sweeps, floats)
    blocks = 12 if version >= 1.6 else 4
    header = put(
        bytearray(512 * blocks),
        (0, "4sfhihi", b"ABF ", version, mode, 2 * sum(map(len, sweeps)), 0, len(sweeps)),
        (40, "i", blocks), (92, "iih", blocks + len(data) // 512, len(sweeps), floats),
        (120, "hf", 2, interval_us / 2), (138, "i", 2 * len(sweeps[0])), (244, "f", 10),
        (252, "i", 32768), (410, "hh", 0, 3), (442, "10s", b"Im"), (472, "10s", b"Vm        "),
        (602, "8s", b"\xb5A"), (626, "8s", b" mV"), (730, "16f", *[1] * 16),
        (922, "16f", *[0.01] * 16), (998, "f", OFFSET_MV), (1050, "16f", *[1] * 16))
    if version >= 1.6:
        put(header, (4518, "h", 1), (4588, "f", 2))
    else:
        put(header, (262, "hhhf", 1, 3, 0, 2))
    path.write_bytes(header + data + table)


def abf2(path, sweeps, mode=5, floats=False, interval_us=1e6 / RATE_HZ):
    data, table = abf_tail(sweeps, floats)
    strings = b"SSCH".ljust(44, b"\0") + b"Im\0\xb5A\0Vm\0mV\0"
    header = put(
        bytearray(2048), (0, "4s4BII", b"ABF2", 0, 0, 6, 2, 512, len(sweeps)), (30, "H", floats),
        (76, "IIq", 1, 512, 1), (92, "IIq", 2, 128, 2), (220, "IIq", 3, len(strings), 4),
        (236, "IIq", 4, 4 if floats else 2, 2 * sum(map(len, sweeps))),
        (316, "IIq", 4 + len(data) // 512, 8, len(sweeps)),
        (512, "hf", mode, interval_us), (534, "i", 2 * len(sweeps[0])), (622, "ffi", 10, 10, 32768),
        (1536, f"{len(strings)}s", strings))
    for index, at in enumerate((1024, 1152)):
        put(header, (at + 2, "hhf", 1, 0, 2), (at + 28, "f", 1),
            (at + 40, "fff", 0.01, OFFSET_MV * index, 1),
            (at + 74, "ii", 1 + 2 * index, 2 + 2 * index))
    path.write_bytes(header + data + table)


def atf(path, sweeps):
    lines = ["ATF\t1.0", f"2\t{1 + 2 * len(sweeps)}", '"SyncTimeUnits=12.5"',
             '"Signals="' + '\t"Im"\t"Vm"' * len(sweeps),
             '"Time (s)"' + "".join(f'\t"Trace #{n + 1} (µA)"\t"Trace #{n + 1} (mV)"'
                                    for n in range(len(sweeps)))]
    lines += [f"{i / RATE_HZ:g}" + "".join(f"\t0\t{v!r}" for v in row.tolist())
              for i, row in enumerate(np.transpose(sweeps))]
    path.write_bytes("".join(line + "\r\n" for line in lines).encode("cp1252"))


def nwb_series(file, path, kind, data, number, conversion=1e-3, offset=0.0, electrode="a"):
    series = file.create_group(path)
    series.attrs.update(neurodata_type=kind, sweep_number=np.uint32(number))
    series.create_dataset("data", data=data, compression="gzip").attrs.update(
        unit="volts", conversion=np.float32(conversion), offset=offset)
    series.create_dataset("starting_time", data=0.0).attrs["rate"] = np.float32(RATE_HZ)
    series["electrode"] = h5py.SoftLink(file.require_group(f"general/{electrode}").name)
    return series


def nwb(path, sweeps):
    """The names of the series run against the order of the sweeps."""
    with h5py.File(path, "w") as file:
        for number, sweep in enumerate(sweeps):
            nwb_series(file, f"acquisition/data_{99 - number}", "CurrentClampSeries",
                       (sweep + 10) / 2, number, conversion=2e-3, offset=-0.01)
            nwb_series(file, f"stimulus/presentation/command_{number}",
                       "VoltageClampStimulusSeries", 0 * sweep, number)


def mat5(path, sweeps, compress=True):
    with open(path, "wb") as file:
        scipy.io.savemat(file, {"note": "cell 3", "cell": {"v_mV": sweeps, "fs": RATE_HZ}},
                         do_compression=compress)


def mat73_with(path, variables):
    def add(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, member in value.items():
                add(item, key, member)
        elif isinstance(value, list):
            cells = [add(group.file.require_group("#refs#"), f"{name}{i}", member).ref
                     for i, member in enumerate(value)]
            item, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        else:
            item = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
            kind = "single" if item.dtype == np.float32 else "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def mat73(path, sweeps):
    mat73_with(path, {"cell": {"v_mV": sweeps, "fs": float(RATE_HZ)}})


def npy(path, sweeps):
    with open(path, "wb") as file:
        np.save(file, sweeps)


WRITERS = {"ABF1": abf1, "ABF2": abf2, "ATF": atf, "NWB": nwb, "MATLAB 5": mat5,
           "MATLAB 7.3": mat73, "NumPy": npy}
