"""The results that are owed, in the order in which their parts ended. None is stored before those ahead of it."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from edge.contract import PartResult
from edge.findings import Finding
from edge.station.display import Display, Scene
from edge.station.judging import Judged
from edge.station.part import Part
from edge.station.storage.archive import Archive
from edge.station.storage.outbox import Outbox
from edge.station.tuning import TUNING
from edge.station.unserved import Unserved
from edge.station.worker import Worker

# So long a stop waits for them.
_STOPPING_S = 3.0  # s
_log = logging.getLogger(__name__)


@dataclass
class _Ended:
    part: Part
    at: float
    triggers_since: list[str] = field(default_factory=list)  # their parts' names


@dataclass
class _Unmeasured:
    result: PartResult
    ticket: int | None


@dataclass
class Owed:
    """For the station's thread only. Whatever waits here has its note in the journal."""

    outbox: Outbox
    unserved: Unserved
    display: Display
    archive: Archive | None
    worker: Worker
    clock: Callable[[], float]

    def __post_init__(self) -> None:
        self._queue: deque[_Ended | _Unmeasured] = deque()

    def __len__(self) -> int:
        return len(self._queue)

    @property
    def full(self) -> bool:
        """Each part and each early look holds a set of running images."""
        return len(self._queue) + self.worker.looks >= TUNING.most_owed

    @property
    def _ended(self) -> Iterator[_Ended]:
        return (each for each in self._queue if isinstance(each, _Ended))

    @property
    def parts(self) -> list[Part]:
        """Oldest first."""
        return [each.part for each in self._ended]

    @property
    def names(self) -> Iterator[tuple[str, list[str]]]:
        """Of each result: its part, and its measurements."""
        for each in self._queue:
            if isinstance(each, _Ended):
                yield each.part.measurement.part, each.part.ids
            else:
                yield each.result["part"], each.result["measurements"]

    def add(self, part: Part) -> None:
        """It is spoilt, or has its verdict, or the worker has it."""
        self._queue.append(_Ended(part, self.clock()))

    def add_unmeasured(self, result: PartResult, ticket: int | None) -> None:
        if self._queue and ticket is None:
            ticket, _ = self.outbox.note({**result}, None)
        self._queue.append(_Unmeasured(result, ticket))

    def triggered(self, part: str) -> None:
        self.unserved.triggered(part)
        for each in self._ended:
            each.triggers_since.append(part)

    def spoil(self, fault: Finding, measurement: str | None = None, spare_earlier: bool = False) -> bool:
        """The parts with that id, or all, or those that no trigger has followed. Says whether there were any.

        Their results do not wait for the worker, since the answer to a command promises that its effect shows.
        """
        chosen = (each.part for each in self._ended if not (spare_earlier and each.triggers_since))
        parts = [part for part in chosen if measurement in (None, *part.ids)]
        for part in parts:
            part.judging.overrule(fault)
        if parts:
            self.deliver()
        return bool(parts)

    def deliver(self) -> None:
        """Store and publish the results whose turn has come."""
        while self._queue and not (isinstance(first := self._queue[0], _Ended) and first.part.judging.pending):
            self._deliver_first()

    def finish(self) -> None:
        """Wait for all of them."""
        self.worker.wait()
        self.deliver()

    def close(self, fault: Finding) -> None:
        """Wait briefly. Parts whose verdicts are still not there are invalid."""
        if self._queue:
            self.worker.wait(_STOPPING_S)
        self.deliver()
        self.spoil(fault)

    def _deliver_first(self) -> None:
        """If not even an invalid result can be made, this raises, and the next daemon finds the part's note."""
        first = self._queue[0]
        if isinstance(first, _Ended):
            record: Callable[[], object] = partial(self._record, first, first.part.judging.judged())
        else:
            record = partial(self.outbox.record, first.result, first.ticket)
        self._queue.popleft()
        try:
            record()
        except Exception:  # the results behind it are owed all the same
            _log.exception("a result could not be passed on")

    def _record(self, ended: _Ended, judged: Judged) -> None:
        part, result = ended.part, judged.result
        if part.triggered and result.verdict == "invalid":
            self.unserved.bar(result.part)
            for name in ended.triggers_since:
                self.unserved.triggered(name)
        if not self.outbox.unstored:  # before the result is out, so that no page asks for it too soon
            self.display.keep(Scene(self.outbox.journal.last_seq + 1, result.volume, part.profile))
        stored = self.outbox.record(part.as_json(judged.fields, judged.health), part.ticket)
        if part.complete and not result.early:
            self.display.verdict_s = self.clock() - ended.at
        if self.archive:
            self.archive.keep(stored, result.faces, part.spools, part.raw_requested)
