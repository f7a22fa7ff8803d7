"""Which of a folder's files are the frames of one recording, and in which order."""

from __future__ import annotations

import glob
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from edge.errors import InputError
from edge.recordings.file_series import (
    SeveralSeriesError,
    fields_of,
    glob_of,
    in_order,
    natural_key,
    pattern_of,
    series,
)
from edge.recordings.pictures import grey_bits
from edge.recordings.shared_seconds import in_order_of_seconds, joined

TIFF, TEXT, FFF, PICTURE = "TIFF", "text", "FFF", "picture"
_KINDS = {
    **dict.fromkeys((".tif", ".tiff"), TIFF),
    **dict.fromkeys((".csv", ".txt", ".tsv", ".asc", ".dat"), TEXT),
    ".fff": FFF,
    **dict.fromkeys((".pgm", ".pnm", ".png"), PICTURE),
}
_SAMPLED = 3  # files of a series, so that one that is damaged does not decide what the series is
Series = dict[str, list[str]]  # the names under each pattern


def kind_of(name: str) -> str:
    """Empty for a file that can be no frame."""
    return _KINDS.get(Path(name).suffix.lower(), "")


class Listing:
    """`is_note` says of a text file that it holds no frame."""

    def __init__(self, folder: Path, is_note: Callable[[Path], bool]) -> None:
        self._folder, self._is_note = folder, is_note
        self._names = [
            entry.name
            for entry in folder.iterdir()
            if kind_of(entry.name) and not entry.name.startswith((".", "~$")) and not entry.is_dir()
        ]

    def frames(self, pattern: str | None) -> tuple[list[str], list[float]]:
        """The names in order, with each file's number or NaN. `pattern` is a glob pattern, in any letter case."""
        try:
            return self._one_series(pattern)
        except SeveralSeriesError as error:
            raise InputError(f"{error} --variable '{self._working_pattern(error.names)}'") from None

    def _one_series(self, pattern: str | None) -> tuple[list[str], list[float]]:
        found = self._frame_series([name for name in self._names if pattern is None or _matches(name, pattern)])
        if not found:
            which = f"that match {pattern!r}" if pattern else f"({', '.join(_KINDS)}); subfolders are not searched"
            raise InputError(f"the folder holds no frames as TIFF, text, FFF, PGM or PNG {which}")
        # A pattern may gather files that are named by letters, but two numbered series are never one recording.
        if pattern is not None and len(_kinds(found)) == 1 and all(len(names) == 1 for names in found.values()):
            return in_order([name for (name,) in found.values()])
        if pattern is not None:
            found = {key: names for key, names in found.items() if _stars_are_numbers(pattern, key)} or found
        if len(found) > 1:
            raise _several(found)
        (names,) = found.values()
        return (in_order if pattern_of(names[0]) == pattern_of(names[-1]) else in_order_of_seconds)(names)

    def _frame_series(self, names: list[str]) -> Series:
        """Exports go before the FFF files that they were made from, and both go before pictures, which may be previews.

        But a lone table or TIFF beside a series of 16-bit pictures is only a log or a mask.
        """
        found = joined(series(names))
        exports = {
            key: names
            for key, names in _of_kinds(found, TIFF, TEXT).items()
            if kind_of(names[0]) == TIFF or not all(self._is_note(self._folder / name) for name in names[:_SAMPLED])
        }
        first = exports or _of_kinds(found, FFF)
        if _longest(first) > 1:
            return first
        bits, pictures = self._deepest(_of_kinds(found, PICTURE))
        if bits == 16 and _longest(pictures) > 1:
            return pictures
        return first or (pictures if bits or _longest(pictures) > 1 else {})

    def _deepest(self, pictures: Series) -> tuple[int, Series]:
        """The most bits that any series of grey pictures has, and the series that have them."""
        bits = {
            key: max(grey_bits(self._folder / name) for name in names[:_SAMPLED]) for key, names in pictures.items()
        }
        most = max(bits.values(), default=0)
        return most, {key: names for key, names in pictures.items() if bits[key] == most}

    def _working_pattern(self, names: list[str]) -> str:
        """The widest pattern that picks one series out of these names. Each is tried, so that the advice holds."""
        for pattern in (patterns := list(_patterns(names))):
            try:
                if set(self._one_series(pattern)[0]) <= set(names):
                    return pattern
            except SeveralSeriesError:
                continue
            except InputError:  # it picks one series, which has a fault of its own to be told
                return pattern
        return patterns[-1]


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name.lower(), pattern.lower())


def _stars_are_numbers(pattern: str, key: str) -> bool:
    """Whether the pattern names that very series, as `f*.csv` names `f1.csv` but only matches `f1_mask.csv`."""
    return pattern_of(pattern.rstrip("*").replace("*", "\0")) == glob.escape(key)


def _of_kinds(found: Series, *kinds: str) -> Series:
    return {key: names for key, names in found.items() if kind_of(names[0]) in kinds}


def _kinds(found: Series) -> set[str]:
    return {kind_of(names[0]) for names in found.values()}


def _longest(found: Series) -> int:
    return max(map(len, found.values()), default=0)


def _several(found: Series) -> SeveralSeriesError:
    largest = sorted(found.values(), key=lambda names: -len(names))
    listing = ", ".join(f"{len(names)} of {glob_of(names)}" for names in largest[:6])
    what = "both TIFF and text" if len(_kinds(found)) > 1 else "more than one series"
    return SeveralSeriesError(f"the folder holds {what} ({listing})", largest[0], "name one, as with")


def _patterns(names: list[str]) -> Iterator[str]:
    """From the whole series to its first file alone, with one more of that file's numbers spelt out each time."""
    yield glob_of(names)
    first = min(names, key=lambda name: (len(fields_of(name)), natural_key(name)))
    for field in fields_of(first)[:-1]:
        start = first[: field.end() + 1]
        yield f"{glob.escape(start)}*"
        yield glob.escape(start) + glob_of([first[len(start) :]])
    yield first
