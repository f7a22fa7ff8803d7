"""HDF5: any array of frames, thermosaft's own layout, and PyThermoNDT's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from edge.errors import InputError
from edge.recordings.arrays import (
    PIECE_BYTES,
    RATE_NAMES,
    Array,
    Choice,
    as_recording,
    frames_name,
    in_kelvin,
    positive,
    rate_name,
    times_name,
)
from edge.recordings.hdf5_filters import values_of, warn_of_loss
from edge.recordings.pythermondt import from_heating, looked_up
from edge.recordings.recording import FORMAT, LAYOUT, MOST_FRAMES, Recording
from edge.recordings.units import SECONDS, seconds_in, to_kelvin

_AXES = {
    "t": "t",
    "time": "t",
    "times": "t",
    "frame": "t",
    "y": "y",
    "row": "y",
    "height": "y",
    "x": "x",
    "column": "x",
    "width": "x",
}
_NDT = "Data/Tdata"
_MOST_PASSES, _LARGEST_PIECE_BYTES = 6, 512 << 20


def datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Links to other files are not followed."""
    found = {}

    def note(name: str, node: object) -> None:
        if isinstance(node, h5py.Dataset) and node.shape is not None:
            found[name] = node

    file.visititems(note)
    return found


def check_stored(dataset: h5py.Dataset) -> None:
    """HDF5 makes up whatever a file does not hold, and can fetch it from other files."""
    name, shape = dataset.name.strip("/"), dataset.shape
    if dataset.is_virtual or dataset.external:
        raise InputError(f"{name} lies in other files, which are not opened; copy it into one with h5repack")
    if dataset.chunks:
        whole = dataset.id.get_num_chunks() >= math.prod(
            -(-n // chunk) for n, chunk in zip(shape, dataset.chunks, strict=True)
        )
    else:
        whole = dataset.id.get_storage_size() >= math.prod(shape) * dataset.dtype.itemsize
    if not whole:
        raise InputError(f"{name} claims {list(shape)}, but not all of that was ever written")


def array_of(path: Path, dataset: h5py.Dataset) -> Array:
    name, shape, dtype, chunks = dataset.name, dataset.shape, dataset.dtype, dataset.chunks

    def pieces(axis: int) -> Iterator[np.ndarray]:
        with h5py.File(path, "r", locking=False) as file:
            check_stored(stored := file[name])
            if not shape:
                yield values_of(stored)
                return
            each = max(math.prod(shape) * dtype.itemsize // max(shape[axis], 1), 1)
            together = chunks[axis] if chunks else shape[axis] if axis else 1
            # What is stored together is gone through whole for each piece of it, so those pieces have to be few.
            few = min(together, -(-shape[axis] // _MOST_PASSES), _LARGEST_PIECE_BYTES // each)
            step = max(PIECE_BYTES // each, few, 1)
            if chunks and step > chunks[axis]:  # so that none is unpacked twice
                step -= step % chunks[axis]
            for first in range(0, shape[axis], step):
                yield values_of(stored, (slice(None),) * axis + (slice(first, first + step),))

    return Array(shape, dtype, pieces)


def text_of(node: h5py.HLObject, *keys: str) -> str:
    for key, value in node.attrs.items():
        if key.lower() in keys:
            return " ".join(
                each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in np.ravel(value)
            )
    return ""


def _stated_axes(dataset: h5py.Dataset) -> str | None:
    for words in ([axis.label for axis in dataset.dims], text_of(dataset, "axes", "dims").replace(",", " ").split()):
        names = list(words[0]) if len(words) == 1 and len(words[0]) == 3 else words
        axes = "".join(_AXES.get(name.lower(), _AXES.get(name.lower().rstrip("s"), "?")) for name in names)
        if sorted(axes) == list("txy"):
            return axes
    return None


def _vector(dataset: h5py.Dataset) -> np.ndarray:
    check_stored(dataset)
    if dataset.size > MOST_FRAMES:
        raise InputError(f"{dataset.name} claims {dataset.size} entries; allowed: {MOST_FRAMES}")
    return np.ravel(values_of(dataset))


def _seconds(dataset: h5py.Dataset) -> np.ndarray:
    unit = text_of(dataset, "unit", "units").strip() or "s"
    if (factor := seconds_in(unit)) is None:
        raise InputError(f"{dataset.name} is in {unit!r}; allowed: {', '.join(SECONDS)}")
    return _vector(dataset) * factor


def _with_unit(recording: Recording, dataset: h5py.Dataset) -> Recording:
    scale, offset = (
        float(np.ravel(dataset.attrs.get(key, plain))[0]) for key, plain in (("scale_factor", 1), ("add_offset", 0))
    )
    if convert := to_kelvin(text_of(dataset, "unit", "units")):
        return in_kelvin(recording, lambda frame: convert(frame.astype(float) * scale + offset))
    stated = (
        positive(node.attrs["kelvin_per_count"]) for node in (dataset, dataset.file) if "kelvin_per_count" in node.attrs
    )
    return replace(recording, kelvin_per_count=next(stated, None))


def _rate_hz(dataset: h5py.Dataset) -> float | None:
    attributes = (each for node in (dataset, dataset.parent, dataset.file) for each in node.attrs.items())
    return next((positive(value) for key, value in attributes if key.lower() in RATE_NAMES), None)


def read_hdf5(path: Path, choice: Choice) -> Recording:
    with h5py.File(path, "r", locking=False) as file:
        found = datasets(file)
        if _NDT in found and (choice.variable or _NDT).strip("/") == _NDT:
            return _read_pythermondt(path, found, choice)
        if (own := text_of(file, "layout") == LAYOUT) and file.attrs["format"] != FORMAT:
            raise InputError(f"it has format {file.attrs['format']}, and this release reads {FORMAT}")
        shapes = {name: dataset.shape for name, dataset in found.items() if dataset.dtype.kind in "uifc"}
        check_stored(frames := found[name := frames_name(shapes, choice.variable)])
        warn_of_loss(frames)
        clock = times_name(
            {key: shape for key, shape in shapes.items() if not (own and key in ("stamps_s", "periods"))}, name
        )
        axes = choice.axes or _stated_axes(frames) or "tyx"
        recording = as_recording(
            array_of(path, frames),
            axes,
            _seconds(found[clock]) if clock else None,
            f"HDF5{', ' + LAYOUT if own else ''}",
        )
        rate_hz = positive(values_of(found[rate])) if (rate := rate_name(shapes, name)) else _rate_hz(frames)
        recording = replace(_with_unit(recording, frames), frame_rate_hz=rate_hz)
        if own:
            extras: dict[str, Any] = {
                key: values_of(found[key]) for key in ("stamps_s", "periods", "truth_mm") if key in found
            }
            recording = replace(recording, **extras)
        return recording


def _read_pythermondt(path: Path, found: dict[str, h5py.Dataset], choice: Choice) -> Recording:
    """Indices [row, column, time] into a look-up table of temperatures."""
    table, times, excitation = (
        _vector(found[key]) if (key := f"MetaData/{name}") in found else None
        for name in ("LookUpTable", "DomainValues", "ExcitationSignal")
    )
    times = from_heating(times, excitation)
    check_stored(found[_NDT])
    warn_of_loss(found[_NDT])
    recording = as_recording(array_of(path, found[_NDT]), choice.axes or "yxt", times, "HDF5, PyThermoNDT")
    if table is None or recording.frames.dtype.kind not in "ui":
        return _with_unit(recording, found[_NDT])
    convert = to_kelvin(text_of(found["MetaData/LookUpTable"], "unit", "units"))
    return looked_up(recording, convert(table) if convert else table)


def write_hdf5(target: BinaryIO, recording: Recording, source: str, progress: Callable[[float], None]) -> None:
    """The layout of docs/recordings.md."""
    stored = recording.frames.dtype.newbyteorder("=")
    with h5py.File(target, "w") as file:
        file.attrs.update(layout=LAYOUT, format=FORMAT, source=source.encode(errors="replace").decode())
        shape, dtype = (len(recording), *recording.shape), np.dtype(np.float32) if stored.kind == "f" else stored
        frames = file.create_dataset(
            "frames",
            shape,
            dtype,
            chunks=(1, *recording.shape),
            compression="gzip",
            compression_opts=1,
            shuffle=True,
            fletcher32=True,
        )
        frames.attrs["unit"] = recording.unit or ("K or °C" if dtype.kind == "f" else "counts")
        for axis, label in zip(frames.dims, ("time", "row", "column"), strict=True):
            axis.label = label
        for key in ("kelvin_per_count", "frame_rate_hz"):
            if value := getattr(recording, key):
                frames.attrs[key] = value
        for key, unit in (("times_s", "s"), ("stamps_s", "s"), ("periods", "1"), ("truth_mm", "mm")):
            if (values := getattr(recording, key)) is not None:
                file.create_dataset(key, data=values, dtype=float).attrs["unit"] = unit
        for n, frame in enumerate(recording.frames):
            frames[n] = frame
            progress(n / len(recording))
