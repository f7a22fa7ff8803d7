"""Keeps a folder of files within an age and a size, and the journal within an age. The oldest go first."""

from __future__ import annotations

import math
import sqlite3
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from edge.files import whole_file
from edge.station.storage.outbox import Outbox

_DAY_S = 86_400
_ALWAYS_KEPT = 1000  # results; after a restart, the numbering and the trends go on from them


def numbered(folder: Path, seq: int, face: int | None = None) -> Path:
    """Files are named by the result's number, never by what a sender calls the part."""
    return folder / f"{seq // 1000:06d}" / f"{seq:09d}{'' if face is None else f'-{face}'}.npz"


class _Age:
    def __init__(self, days: float) -> None:
        self._age_s, self._ahead_s = days * _DAY_S, time.time() - time.perf_counter()

    @property
    def oldest_s(self) -> float:
        """The Unix time from which things are kept. A clock that is set forward by mistake must not delete them."""
        return min(time.time(), time.perf_counter() + self._ahead_s) - self._age_s


class RetainedResults:
    """Without `days`, all are kept. One that waits to be acknowledged always is."""

    def __init__(self, outbox: Outbox, days: float | None) -> None:
        self._outbox, self._age, self._due = outbox, _Age(days) if days else None, -math.inf

    def prune(self, now: float) -> None:
        """A page a second at most, so that the line never waits for it."""
        outbox = self._outbox
        if self._age and now >= self._due and not outbox.failing:
            self._due = now + 1
            with suppress(sqlite3.Error):  # the next result will tell whether the journal works
                outbox.journal.drop(
                    self._age.oldest_s, min(outbox.acknowledged, outbox.journal.last_seq - _ALWAYS_KEPT)
                )


class Retained:
    def __init__(self, folder: Path, days: float, megabytes: float) -> None:
        self.folder, self._age, self.most_bytes = folder, _Age(days), megabytes * 1e6
        for unfinished in folder.glob("*/*.part"):
            unfinished.unlink()
        stats = ((path, path.stat()) for path in sorted(folder.glob("[0-9]*/[0-9]*.npz")))
        self._files = deque((str(path.relative_to(folder)), stat.st_size, stat.st_mtime) for path, stat in stats)
        self._bytes = sum(size for _, size, _ in self._files)

    @contextmanager
    def adding(self, path: Path) -> Iterator[BinaryIO]:
        """The file is there whole or not at all."""
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as file:
            yield file
        size = path.stat().st_size
        self._files.append((str(path.relative_to(self.folder)), size, time.time()))
        self._bytes += size
        self.prune()

    def prune(self) -> None:
        oldest = self._age.oldest_s
        while self._files and (self._bytes > self.most_bytes or self._files[0][2] < oldest):
            name, size, _ = self._files.popleft()
            self._bytes -= size
            # A file that is open elsewhere goes after the next start, and a folder with its last file.
            with suppress(OSError):
                (self.folder / name).unlink(missing_ok=True)
                (self.folder / name).parent.rmdir()
