"""Opens a recording by what it holds, whatever it is called."""

from __future__ import annotations

import importlib
import os
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.errors import InputError, unreadable
from edge.recordings.arrays import Choice
from edge.recordings.recording import Recording, Stream

Reader = Callable[[Path, Choice], Recording]
_HEAD_BYTES = 4096
# Readers are named and not imported, since each brings a library of its own.
_READERS = {
    rb"\x93NUMPY": "numpy_files:read_npy",
    rb"PK\x03\x04": "numpy_files:read_npz",
    rb"MATLAB 7\.3": "matlab_hdf5:read_mat73",
    rb"MATLAB|.{124}(\x00\x01IM|\x01\x00MI)": "matlab:read_mat",
    rb"(|.{512}|.{1024}|.{2048})\x89HDF\r\n": "hdf5:read_hdf5",
    rb"II[*+]\x00|MM\x00[*+]": "tiff:read_tiff",
    rb"[AF]FF\x00": "flir:read_flir",
    rb"(CED|AIO)\x00": "ptw:read_ptw",
    rb"TC[\x00-\x1f][\x00-\x1f]..\x00\x00|TC[\x00-\x1f][\x00-\x08\x0b\x0c\x0e-\x1f]": "telops:read_hcc",
}
_TEXT, _FOLDER = "text_frames:read_text_frames", "folders:read_folder"
_EXPORT = "export the recording from the camera's software as SEQ, PTW, HCC, TIFF of 16 bits, or CSV"
_REFUSED = {
    rb"\x80[\x02-\x05]|\(dp\d+\n|cnumpy": "a pickle, which can run code and is never opened; use numpy.savez",
    rb".{4}(ftyp|moov|mdat)|RIFF.{4}AVI |\x1aE\xdf\xa3|0&\xb2u|FLV\x01|\x00\x00\x01[\xb3\xba]|GIF8[79]a": (
        f"a video, which holds colours and no temperatures; {_EXPORT}"
    ),
    rb"\xffIRB\x00": "InfraTec's IRB, which is not read; export it from IRBIS as ASCII, one file a frame",
    rb"(?i)hdsize[ \t]+\w|[ -~\s]*\n[xy]pixls[ \t]+\d": (
        "FLIR's SFMOV, which is not read; export it from ResearchIR or Research Studio as CSV, "
        "or as TIFF of 32-bit temperatures"
    ),
    rb"\xff\xd8.*(\xff\xe1..FLIR\x00|FLIR Systems)": (
        "a FLIR JPEG, which is one picture even if it is radiometric; record a SEQ or CSQ, "
        "or export each picture from FLIR's software as CSV into one folder"
    ),
    rb"\xff\xd8\xff": f"a single picture, and no recording; a radiometric JPEG is not read either, so {_EXPORT}",
    # A table of text may have the title P2, but then its rows are all as long.
    rb"\x89PNG|P[25](\s|#[^\r\n]*+)++\d+[ \t]+\d+[ \t]*([\r\n]|#[^\r\n]*+)++\d+[\r\n]": (
        "a single picture, and no recording; give the folder that holds one grey PGM or PNG of 16 bits for each frame"
    ),
    rb"BM.{4}\x00{4}": f"a single picture, and no recording; {_EXPORT}",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!|\xfd7zXZ|BZh[1-9]1AY": "a compressed archive; unpack it first",
}
KNOWN = (
    ".npz, .npy, HDF5, MATLAB, TIFF, CSV, FLIR SEQ, CSQ and FFF, PTW, Telops HCC, "
    "and folders of TIFF, CSV, FFF, PGM or PNG"
)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError as error:
        raise unreadable(path, error) from None


def _first(patterns: dict[bytes, str], head: bytes) -> str | None:
    return next((value for pattern, value in patterns.items() if re.match(pattern, head, re.DOTALL)), None)


def is_binary_recording(path: Path) -> bool:
    """Also a folder. Text may be a recording too, but only reading it can tell."""
    return os.path.isdir(path) or _first(_READERS, _head(path)) is not None  # noqa: PTH112 (never raises)


def _reader(path: Path) -> Reader:
    if os.path.isdir(path):  # noqa: PTH112
        name = _FOLDER
    elif not (head := _head(path)):
        raise InputError(f"{path}: the file is empty")
    elif (name := _first(_READERS, head) or "") == "":
        # In UTF-16 too, text has no three control bytes in a row.
        binary = re.search(rb"[\x00-\x08\x0e-\x19]{3}", head.rstrip(b"\0\x1a")) or not head.strip(b"\0")
        if why := _first(_REFUSED, head) or (binary and f"not a known kind of recording; known: {KNOWN}"):
            raise InputError(f"{path}: {why}")
        name = _TEXT
    module, function = name.split(":")
    reader: Reader = getattr(importlib.import_module(f"edge.recordings.{module}"), function)
    return reader


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: it claims more frames than fit into memory") from None
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"{path}: damaged, cut off, or not plain arrays: {error}") from None


def read_recording(source: str | os.PathLike[str], variable: str | None = None, axes: str | None = None) -> Recording:
    """The arguments are those of `Choice`. Damage deep in a file raises `InputError` only once its frames are read."""
    path, choice = Path(source), Choice(variable, axes)
    reader = _reader(path)
    with _naming(path):
        recording = reader(path, choice)
        if axes and "axes" not in recording.facts:
            raise InputError(f"--axes is for arrays, and this is {recording.facts['format']}")
    stored = recording.frames

    def read() -> Generator[np.ndarray]:
        with _naming(path):
            count = 0
            for count, frame in enumerate(stored, 1):
                if frame.shape != recording.shape or count > len(stored):
                    raise InputError(f"frame {count} is not as the file's beginning says; has it changed meanwhile?")
                yield frame
            if count < len(stored):
                raise InputError(f"it is cut off after {count} of {len(stored)} frames")

    with closing(frames := read()):  # most of what can be wrong shows in the first frame
        next(frames, None)
    return replace(recording, frames=Stream((len(recording), *recording.shape), stored.dtype, read))
