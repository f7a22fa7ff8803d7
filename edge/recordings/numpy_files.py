"""NumPy's .npy and .npz, whose frames are [time, row, column]."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib.npyio import NpzFile

from edge.errors import InputError
from edge.recordings.arrays import Array, Choice, as_recording, frames_name, positive, rate_name, slabs, times_name
from edge.recordings.recording import FORMAT, LAYOUT, Recording

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
_OWN_VECTORS = ("stamps_s", "periods")  # they have a number for each frame, but are not its time


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    old = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)


def _array(opened: Opener, size: int) -> Array:
    """`size` is that of the file, in bytes."""
    with opened() as file:
        shape, fortran, dtype = _header(file)
        room = size - file.tell()
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects and not plain arrays; those can run code, and are never opened"
        )
    if (claimed := math.prod(shape) * dtype.itemsize) > room:
        raise InputError(f"it is cut off: its header claims {list(shape)}, which is {claimed} bytes, and it has {room}")
    stored = shape[::-1] if fortran else shape

    def pieces(axis: int) -> Iterator[np.ndarray]:
        with opened() as file:
            _header(file)
            yield from slabs(file, stored, dtype, axis)

    array = Array(stored, dtype, pieces)
    return array.reversed() if fortran else array


def read_npy(path: Path, choice: Choice) -> Recording:
    return as_recording(_array(lambda: path.open("rb"), path.stat().st_size), choice.axes or "tyx", None, "NumPy .npy")


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        yield file


def read_npz(path: Path, choice: Choice) -> Recording:
    with path.open("rb") as file, np.load(file) as archive:
        shapes = {}
        for member in archive.zip.namelist():
            if member.endswith(".npy"):
                with archive.zip.open(member) as stored:
                    shapes[member.removesuffix(".npy")] = _header(stored)[0]
        if not shapes:
            raise InputError("a ZIP file without NumPy arrays; unpack it, or save a spreadsheet as CSV")
        own = _own_fields(archive) if shapes.get("layout") == () and _is_own(archive) else {}
        shapes = {key: shape for key, shape in shapes.items() if key not in own}
        name = frames_name(shapes, choice.variable)
        array = _array(partial(_member, path, f"{name}.npy"), archive.zip.getinfo(f"{name}.npy").file_size)
        times = archive[clock].ravel() if (clock := times_name(shapes, name)) else None
        recording = replace(
            as_recording(array, choice.axes or "tyx", times, "NumPy .npz"),
            kelvin_per_count=positive(archive["kelvin_per_count"]) if shapes.get("kelvin_per_count") == () else None,
            truth_mm=archive["truth_mm"] if shapes.get("truth_mm", ())[1:] == (3,) else None,
            frame_rate_hz=positive(archive[rate]) if times is None and (rate := rate_name(shapes, name)) else None,
        )
        return replace(recording, **own)


def _is_own(archive: NpzFile) -> bool:
    try:
        return str(archive["layout"]) == LAYOUT
    except ValueError:  # another program's array of that name, pickled
        return False


def _own_fields(archive: NpzFile) -> dict[str, Any]:
    """What only the files of `convert` hold, as the fields of a `Recording`."""
    if archive["format"] != FORMAT:
        raise InputError(f"it has format {archive['format']}, and this release reads {FORMAT}")
    fields: dict[str, Any] = {key: archive[key] for key in _OWN_VECTORS if key in archive}
    fields["frame_rate_hz"] = positive(archive["frame_rate_hz"]) if "frame_rate_hz" in archive else None
    if "unit" in archive and str(archive["unit"]) == "K":
        fields["unit"] = "K"
    return fields


def write_npz(path: Path, frames: np.ndarray, times_s: np.ndarray, truth_mm: np.ndarray) -> None:
    with path.open("wb") as file:
        np.savez(file, frames=frames, times=times_s, truth_mm=truth_mm)


def convert_to_npz(target: BinaryIO, recording: Recording, source: str, progress: Callable[[float], None]) -> None:
    """The layout of docs/recordings.md. The frames pass through one at a time."""
    stored = recording.frames.dtype.newbyteorder("=")
    dtype = np.dtype(np.float32) if stored.kind == "f" else stored
    small = {"layout": LAYOUT, "format": FORMAT, "source": source, "times": recording.times_s} | {
        key: getattr(recording, key) for key in (*_OWN_VECTORS, "truth_mm", "unit", "kelvin_per_count", "frame_rate_hz")
    }
    with zipfile.ZipFile(target, "w") as archive:
        for key, value in small.items():
            if value is not None:
                with archive.open(f"{key}.npy", "w") as file:
                    np.lib.format.write_array(file, np.asarray(value), allow_pickle=False)
        with archive.open("frames.npy", "w", force_zip64=True) as file:
            shape = tuple(map(int, recording.frames.shape))
            np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": shape})
            for n, frame in enumerate(recording.frames):
                file.write(frame.astype(dtype, copy=False).tobytes())
                progress(n / len(recording))
