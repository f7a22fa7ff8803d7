"""Opens a recording by what it holds, whatever it is called."""

from __future__ import annotations

import os
from pathlib import Path

from edge.errors import InputError
from edge.recordings.matlab import read_mat
from edge.recordings.numpy_files import read_npy, read_npz
from edge.recordings.pythermondt import read_pythermondt
from edge.recordings.recording import Recording

_READERS = {
    b"\x93NUMPY": read_npy,
    b"PK\x03\x04": read_npz,
    b"MATLAB": read_mat,
    b"\x89HDF": read_pythermondt,
}
_KNOWN = ".npz, .npy, MATLAB v5 to v7, and PyThermoNDT's HDF5"


def read_recording(source: str | os.PathLike[str], variable: str | None = None) -> Recording:
    """`variable` names the frames' array, where a file holds several that could be."""
    path = Path(source)
    try:
        with path.open("rb") as file:
            head = file.read(128)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    reader = next((reader for magic, reader in _READERS.items() if head.startswith(magic)), None)
    reader = reader or (read_mat if head[124:] in (b"\x00\x01IM", b"\x01\x00MI") else None)
    if reader is None:
        raise InputError(f"{path}: {'not a known kind of recording' if head else 'the file is empty'}; known: {_KNOWN}")
    try:
        return reader(path, variable)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: it claims more frames than fit into memory") from None
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"{path}: damaged, cut off, or not plain arrays: {error}") from None
