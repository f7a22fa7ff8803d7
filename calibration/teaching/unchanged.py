"""Keeps a teaching from replacing a profile that another one has written meanwhile, whose parts it would lose."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from edge.errors import InputError


def content_of(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


@contextmanager
def unchanged(path: Path, as_it_was: bytes | None) -> Iterator[None]:
    """Where folders can be locked, no other teaching writes between this check and the end of the block."""
    with ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # some network drives have no locks
                held.callback(os.close, folder := os.open(path.parent, os.O_RDONLY))
                fcntl.flock(folder, fcntl.LOCK_EX)
        if content_of(path) != as_it_was:
            raise InputError(f"{path} was changed during this teaching, so nothing was written; run the command again")
        yield
