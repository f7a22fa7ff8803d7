"""The thread that works out verdicts and early looks, one after another, beside the station's."""

from __future__ import annotations

import os
import queue
import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from edge.station.tuning import TUNING

# After each call that lets go of the interpreter, the station waits so long for the worker to give it back.
_SWITCH_S = 0.0001  # s
Job = Callable[[], None]
STALLED_S = 10.0  # a thread that spends so long on one thing counts as hung


def share_interpreter() -> None:
    """For the whole process. At Python's 5 ms, a trigger that meets a verdict would take ten times that."""
    sys.setswitchinterval(_SWITCH_S)


class Worker:
    """Jobs must not raise. Only the station's thread hands them over, and any thread may ask whether it is stalled."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.ring: Job = lambda: None  # wakes the station's thread
        self.handed = self.done = self.heeded = 0  # jobs; each count is written by one thread only
        self._looks_handed = self._looks_done = 0
        self._clock = clock
        self._since: float | None = None
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        threading.Thread(target=_work, args=(self._jobs,), name="verdicts", daemon=True).start()
        weakref.finalize(self, self._jobs.put, None)

    @property
    def load(self) -> int:
        return self.handed - self.done

    @property
    def looks(self) -> int:
        """The early looks among the load."""
        return self._looks_handed - self._looks_done

    @property
    def stalled(self) -> bool:
        return (since := self._since) is not None and self._clock() - since >= STALLED_S

    def hand(self, job: Job, look: bool = False) -> None:
        self.handed += 1
        self._looks_handed += look
        self._jobs.put(partial(self._run, job, look))

    def wait(self, timeout_s: float | None = None) -> None:
        """Until all jobs are done."""
        if self.load:
            self._jobs.put((idle := threading.Event()).set)
            idle.wait(timeout_s)

    def _run(self, job: Job, look: bool) -> None:
        self._since = self._clock()
        job()
        self._since = None
        self._looks_done += look
        self.done += 1
        self.ring()


def _work(jobs: queue.SimpleQueue[Job | None]) -> None:
    if sys.platform == "linux":  # elsewhere it would slow the whole process
        with suppress(OSError):
            os.nice(TUNING.nicer)
    while job := jobs.get():
        job()
        del job  # or its part's images would be held while the thread waits
