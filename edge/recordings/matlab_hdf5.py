"""MATLAB v7.3: HDF5 with every array's axes reversed, and with references for cells and rows of structs."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from edge.errors import InputError
from edge.recordings.arrays import Array, Choice
from edge.recordings.hdf5 import array_of, check_stored, text_of
from edge.recordings.hdf5_filters import values_of
from edge.recordings.matlab import DEEPEST, are_frames, pass_over, recording_of
from edge.recordings.recording import MOST_FRAMES, Recording

_OBJECT = 3  # a string, a date, a table or the like
_MOST_NODES = 1_000_000  # references can lead in circles


def _is_numeric(node: h5py.HLObject) -> bool:
    if not isinstance(node, h5py.Dataset) or node.dtype.kind not in "uif" or node.attrs.get("MATLAB_empty"):
        return False
    return text_of(node, "matlab_class") not in ("char", "logical") and "MATLAB_object_decode" not in node.attrs


class _Walk:
    def __init__(self, path: Path, file: h5py.File) -> None:
        self._path, self._file, self._visited = path, file, 0

    def arrays(self, name: str, node: h5py.HLObject, depth: int = 0) -> Iterator[tuple[str, Array]]:
        self._visited += 1
        if depth > DEEPEST or self._visited > _MOST_NODES:
            raise InputError(f"its structs and cells are nested over {DEEPEST} deep, or are too many")
        if node.attrs.get("MATLAB_object_decode") == _OBJECT:
            pass_over(name)
        elif isinstance(node, h5py.Group):
            for field in node:
                if not field.startswith("#") and isinstance(node.get(field, getlink=True), h5py.HardLink):
                    yield from self.arrays(f"{name}.{field}".lstrip("."), node[field], depth + 1)
        elif _is_numeric(node):
            yield name, array_of(self._path, node).reversed()
        elif isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) and node.size <= MOST_FRAMES:
            check_stored(node)
            yield from self._cells(name, node, depth)

    def _cells(self, name: str, holder: h5py.Dataset, depth: int) -> Iterator[tuple[str, Array]]:
        references, shapes, dtypes = np.ravel(holder[()]), [], set()
        for reference in references:
            cell = self._file[reference]
            shapes.append(cell.shape if _is_numeric(cell) else ())
            dtypes.add(getattr(cell, "dtype", None))
        if not are_frames(shapes):
            for n, reference in enumerate(references, 1):
                yield from self.arrays(f"{name}{{{n}}}", self._file[reference], depth + 1)
            return
        path, held_by, dtype = self._path, holder.name, np.result_type(*dtypes)
        one = () if shapes[0] == (1, 1) else shapes[0]

        def pieces(axis: int) -> Iterator[np.ndarray]:
            with h5py.File(path, "r", locking=False) as file:
                frames = (_frame(file[each], dtype).reshape(1, *one) for each in np.ravel(file[held_by][()]))
                yield from frames if axis == 0 else [np.concatenate(list(frames))]

        yield name, Array((len(references), *one), dtype, pieces).reversed()


def _frame(cell: h5py.Dataset, dtype: np.dtype) -> np.ndarray:
    check_stored(cell)
    return np.asarray(values_of(cell), dtype)


def read_mat73(path: Path, choice: Choice) -> Recording:
    with h5py.File(path, "r", locking=False) as file:
        return recording_of(dict(_Walk(path, file).arrays("", file)), choice, "MATLAB v7.3")
