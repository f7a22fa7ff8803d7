"""MATLAB v5 to v7, whose frames are [row, column, time]."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.recordings.recording import Recording, frames_name, times_name


def read_mat(path: Path, variable: str | None) -> Recording:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise InputError("MATLAB v7.3 is not read; save the file with save(..., '-v7')")
        file.seek(0)
        listed = {name: (shape, kind) for name, shape, kind in whosmat(file)}
        shapes = {name: shape for name, (shape, kind) in listed.items() if kind not in ("char", "cell", "struct")}
        name = frames_name(shapes, variable)
        clock = times_name(shapes, shapes[name][-1])
        file.seek(0)
        arrays = loadmat(file, variable_names=[name, clock] if clock else [name])
    frames = arrays[name]
    # MATLAB stores a double that holds only whole numbers in a smaller type; it is still no count.
    if listed[name][1] in ("double", "single") and frames.dtype.kind in "ui":
        frames = frames.astype(np.float32)
    return Recording(np.moveaxis(frames, -1, 0), arrays[clock].ravel() if clock else None)
