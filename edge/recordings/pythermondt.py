"""The HDF5 files of PyThermoNDT: indices [row, column, time] into a look-up table of temperatures."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.recordings.recording import Recording


def read_pythermondt(path: Path, variable: str | None) -> Recording:
    import h5py

    with h5py.File(path, "r") as file:
        if "Data/Tdata" not in file:
            raise InputError("of HDF5 files only PyThermoNDT's are read, and this one has no Data/Tdata")
        frames = np.moveaxis(file["Data/Tdata"][()], -1, 0)
        table, times, excitation = (
            np.ravel(file[name][()]) if name in file else None
            for name in ("MetaData/LookUpTable", "MetaData/DomainValues", "MetaData/ExcitationSignal")
        )
    if table is not None and frames.dtype.kind in "ui":
        if frames.size and not 0 <= frames.min() <= frames.max() < len(table):
            raise InputError(f"the frames hold indices beyond the look-up table's {len(table)} entries")
        frames = table.astype(np.float32)[frames]
    if times is not None and excitation is not None and len(excitation) == len(times) and np.any(excitation > 0):
        times = times - times[np.argmax(excitation > 0.05 * np.nanmax(excitation))]
    return Recording(frames, times)
