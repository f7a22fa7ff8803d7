"""Shares independent pieces of work with a second core, if that has time for them."""

from __future__ import annotations

import ctypes
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import copy_context
from functools import cache, partial
from typing import Any, Generic, TypeVar

from edge.imaging.tuning import TUNING

_LEAST_AHEAD = 50_000  # values, where the caller has other work meanwhile
_PRODUCTS_A_VALUE = 16  # multiplications in BLAS that take as long as touching one value
T = TypeVar("T")


class _Job(Generic[T]):
    """Done once, by whichever thread comes to it first."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work: Callable[[], T] | None = partial(copy_context().run, work)  # which holds NumPy's `errstate`
        self._doing = threading.Lock()
        self._error: BaseException | None = None

    def run(self) -> None:
        with self._doing:
            if work := self._work:
                self._work = None
                try:
                    self._result = work()
                except BaseException as error:
                    self._error = error

    def result(self) -> T:
        self.run()
        if self._error:
            raise self._error
        return self._result


class _Helper:
    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[_Job[Any]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="second-core", daemon=True)
        self._thread.start()
        self._this_core = getattr(ctypes.PyDLL(None), "sched_getcpu", None) if sys.platform == "linux" else None
        self._shunned = -1

    def _work(self) -> None:
        while True:
            self._jobs.get().run()

    def begin(self, work: Callable[[], T]) -> Callable[[], T]:
        job = _Job(work)
        if threading.current_thread() is self._thread:
            return job.result
        # In a virtual machine Linux takes an idle core for an absent one, and would wake the helper on the caller's.
        if sys.platform == "linux" and self._this_core and (core := self._this_core()) != self._shunned:
            self._shunned = core
            with suppress(OSError):  # there is no other core
                os.sched_setaffinity(self._thread.native_id or 0, os.sched_getaffinity(0) - {core})
        self._jobs.put(job)
        return job.result


@cache
def _helper() -> _Helper:
    return _Helper()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_helper.cache_clear)


def ahead(work: Callable[[], T], size: int) -> Callable[[], T]:
    """Begins `work` on the second core. The function returned gives its result, and does it if it is not yet begun.

    `size` is how many values it touches. It or the caller should spend the time in few calls that free the
    interpreter, or the two threads only take turns.
    """
    return _helper().begin(work) if size >= _LEAST_AHEAD else _Job(work).result


def share(work: Callable[[T], object], pieces: Iterable[T], size: int) -> None:
    """Does `work` on each piece, in any order; `size` is how many values they touch in all.

    The caller takes every piece that the helper has not begun, so a busy core delays at most one.
    """
    waiting = iter(list(pieces))

    def drain() -> None:
        for piece in waiting:
            work(piece)

    helped = ahead(drain, size if size >= TUNING.least_shared else 0)
    try:
        drain()
    finally:
        helped()


def size_of_product(rows: int, terms: int, columns: int) -> int:
    """The `size` of work that takes as long as this product of matrices."""
    return rows * terms * columns // _PRODUCTS_A_VALUE


def spans(count: int, length: int) -> list[slice]:
    return [slice(first, min(first + length, count)) for first in range(0, count, length)]


def halves(count: int) -> list[slice]:
    return spans(count, max(-(-count // 2), 1))
