"""A folder with one frame a file, as TIFF, text, FLIR's FFF, PGM or PNG."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

import numpy as np

from edge.errors import InputError, unreadable
from edge.recordings import flir
from edge.recordings.arrays import Choice
from edge.recordings.folder_choice import FFF, PICTURE, TEXT, TIFF, Listing, kind_of
from edge.recordings.numbering import one_clock, timed
from edge.recordings.pictures import read_picture
from edge.recordings.recording import Recording, Stream, check_size
from edge.recordings.text_blocks import Block, TextFile
from edge.recordings.text_frames import UNIT_NAMES, Scale, first_frame, or_nan
from edge.recordings.text_notes import Notes, read_notes
from edge.recordings.text_rows import NoFrames

_log = logging.getLogger(__name__)
_SEVERAL = "it holds several frames, where a folder has one a file; give the file itself"


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise unreadable(name, error) from None
    except Exception as error:  # tifffile, its codecs and Pillow have errors of their own
        raise InputError(f"{name}: damaged or cut off: {error}") from None


def _text(path: Path) -> tuple[TextFile, Block, Notes]:
    file = TextFile(path)
    with closing(file.frames()) as blocks:
        block, *more = islice(blocks, 2)
    if more:
        raise InputError(_SEVERAL)
    notes = read_notes(block.notes)
    return file, block, notes if notes.unit or not file.footer else read_notes(file.footer + block.notes)


def _is_note(path: Path) -> bool:
    try:
        first_frame(*_text(path))
    except NoFrames:
        return True
    except (ValueError, OSError):
        pass  # it may be a damaged frame, which is reported once it is read
    return False


def _check_like(shape: tuple[int, ...], first: tuple[int, ...], first_name: str) -> None:
    if shape != first:
        raise InputError(f"it has {shape[0]} rows of {shape[1]} pixels, and {first_name} has {first[0]} of {first[1]}")


def _tiffs(folder: Path, names: list[str]) -> tuple[Recording, list[float]]:
    from edge.recordings.tiff import read_tiff  # a folder of text does without tifffile

    with _naming(names[0]):
        first = read_tiff(folder / names[0], Choice())

    def read() -> Iterator[np.ndarray]:
        for name in names:
            with _naming(name):
                one = read_tiff(folder / name, Choice())
                if len(one) > 1:
                    raise InputError(_SEVERAL)
                _check_like(one.shape, first.shape, names[0])
                if (one.frames.dtype, one.unit) != (first.frames.dtype, first.unit):
                    raise InputError(f"its pixels have another type or unit than those of {names[0]}")
                (frame,) = one.frames
            yield frame

    frames = Stream((len(names), *first.shape), first.frames.dtype, read)
    recording = Recording(
        frames, unit=first.unit, frame_rate_hz=first.frame_rate_hz, facts={"format": "a folder of TIFF"}
    )
    return recording, [math.nan] * len(names)


def _texts(folder: Path, names: list[str]) -> tuple[Recording, list[float]]:
    with _naming(names[0]):
        file, block, header = _text(folder / names[0])
        first = first_frame(file, block, header)
        scale = Scale.of(header, first)
    each = [header] * len(names)
    if header.time_s is not None or header.counter_s is not None:
        for index, name in enumerate(names):
            with _naming(name):
                each[index] = _text(folder / name)[2]
    clock_s = one_clock([or_nan(notes.time_s) for notes in each], [or_nan(notes.counter_s) for notes in each])

    def read() -> Iterator[np.ndarray]:
        for name in names:
            with _naming(name):
                file, block, notes = _text(folder / name)
                values = first_frame(file, block, notes)
                _check_like(values.shape, first.shape, names[0])
                if notes.unit not in (None, header.unit):
                    raise InputError(f"it has {UNIT_NAMES[notes.unit]}, and {names[0]} has {UNIT_NAMES[header.unit]}")
                frame = scale.apply(values, block.rows[0].line)
            yield frame

    recording = Recording(
        Stream((len(names), first.shape[0], first.shape[1]), scale.dtype, read),
        unit=scale.unit,
        frame_rate_hz=header.frame_rate_hz,
        facts={"format": "a folder of CSV", "written_in": UNIT_NAMES[scale.written]},
    )
    return recording, clock_s


def _fffs(folder: Path, names: list[str]) -> tuple[Recording, list[float]]:
    def source() -> flir.Blocks:
        for name in names:
            with _naming(name), closing(flir.blocks_of(folder / name)) as blocks:
                frames = 0
                for file, block in blocks:
                    if (frames := frames + bool(block.image)) > 1:
                        raise InputError(_SEVERAL)
                    yield file, block

    return flir.recording_of(source, "a folder of FLIR FFF"), [math.nan] * len(names)


def _pictures(folder: Path, names: list[str]) -> tuple[Recording, list[float]]:
    with _naming(names[0]):
        first = read_picture(folder / names[0])
    (rows, columns), dtype = first.pixels.shape, first.pixels.dtype
    if low_byte_first := first.has_low_byte_first():
        _log.warning("%s has the low byte of each pixel first, against the standard; all are read so", names[0])
    if dtype.itemsize == 1:
        _log.warning(
            "%s has only 8 bits, like a picture for a screen, whose scale may change from frame to frame; "
            "export 16 bits if you can",
            names[0],
        )

    def read() -> Iterator[np.ndarray]:
        for name in names:
            with _naming(name):
                one = read_picture(folder / name)
                _check_like(one.pixels.shape, (rows, columns), names[0])
                if one.pixels.dtype != dtype:
                    raise InputError(f"it has {8 * one.pixels.itemsize} bits, and {names[0]} has {8 * dtype.itemsize}")
                frame = one.counts(low_byte_first)
            yield frame

    frames = Stream((len(names), rows, columns), dtype, read)
    return Recording(frames, unit="counts", facts={"format": f"a folder of {first.kind}"}), [math.nan] * len(names)


_READERS = {TIFF: _tiffs, TEXT: _texts, FFF: _fffs, PICTURE: _pictures}


def read_folder(path: Path, choice: Choice) -> Recording:
    """`choice.variable` is a glob pattern for the files' names, in any letter case."""
    names, numbers = Listing(path, _is_note).frames(choice.variable)
    recording, clock_s = _READERS[kind_of(names[0])](path, names)
    check_size(len(recording), *recording.shape)
    return timed(recording, numbers, clock_s, names.__getitem__)
