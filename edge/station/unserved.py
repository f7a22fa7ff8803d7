"""Triggered parts that ended as invalid. Their frames may still come, at any time, and must not pass any part."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from edge.station.inputs.messages import Start
from edge.station.storage.outbox import Outbox

# Before that, not even a reset declares them lost: a halt and its reset follow each other at once.
_LOST_AFTER_S = 300.0  # s
_MOST = 1000
_MOST_SETTLED = 64


@dataclass(frozen=True)
class _Awaited:
    """One start that a trigger did not get."""

    trigger: str
    part: str
    face: str | None
    surely: bool  # otherwise a start came that may have been its own
    since: float = field(compare=False)

    def could_own(self, start: Start) -> bool:
        named = "" in (self.part, start.part) or self.part == start.part
        faced = None in (self.face, start.face) or self.face == start.face
        return named and faced and start.trigger in (None, self.trigger)


class Unserved:
    """It outlives a restart, and no time ends it: only the frames, or a reset."""

    def __init__(self, outbox: Outbox, clock: Callable[[], float]) -> None:
        self._outbox, self._clock = outbox, clock
        stored, now = outbox.memory.get("unserved", {}), clock()
        self._awaited = [_Awaited(**row, since=now) for row in stored.get("awaited", ())]
        self._invalid: dict[str, float] = dict.fromkeys(stored.get("invalid", ()), now)
        self.settled: list[str] = stored.get("settled", [])  # the ids of the last starts that were awaited

    def expect(self, trigger: str, part: str, faces: Iterable[str | None], surely: bool) -> None:
        """That trigger has ended without a start for each of these faces."""
        fresh = (_Awaited(trigger, part, face, surely, self._clock()) for face in faces)
        self._awaited = [*self._awaited, *(each for each in fresh if each not in self._awaited)][-_MOST:]
        self._store()

    def settle(self, start: Start) -> bool:
        """Whether the start could be one of those that are awaited. That one is awaited no longer."""
        if owner := self._owner(start):
            self._awaited.remove(owner)
            self.settled = [*self.settled, start.measurement][-_MOST_SETTLED:]
            self._store()
        return owner is not None

    def settle_unsurely(self, start: Start) -> bool:
        """The same, for a start that could also be the open trigger's. Its owner stays awaited until a reset."""
        if owner := self._owner(start):
            self.settle(start)
            self.expect(owner.trigger, owner.part, [owner.face], surely=False)
        return owner is not None

    def _owner(self, start: Start) -> _Awaited | None:
        owners = (each for each in self._awaited if each.could_own(start))
        return min(owners, key=lambda each: each.part != start.part, default=None)

    def bar(self, part: str) -> None:
        """A triggered part is invalid. A start with its name, or with none, may bring the same frames anew."""
        self._invalid = dict([*self._invalid.items(), (part, self._clock()), ("", self._clock())][-_MOST:])
        self._store()

    def bars(self, start: Start) -> bool:
        return start.part in self._invalid

    def triggered(self, part: str) -> None:
        if self._invalid.keys() & {part, ""}:
            self._invalid = {name: since for name, since in self._invalid.items() if name not in (part, "")}
            self._store()

    def forget(self) -> None:
        """Somebody says that no old frames are on their way."""
        lost_before = self._clock() - _LOST_AFTER_S
        self._awaited = [each for each in self._awaited if each.surely and each.since > lost_before]
        self._invalid = {part: since for part, since in self._invalid.items() if since > lost_before}
        self._store()

    def _store(self) -> None:
        awaited = [{key: value for key, value in vars(each).items() if key != "since"} for each in self._awaited]
        self._outbox.remember(unserved={"awaited": awaited, "invalid": [*self._invalid], "settled": self.settled})
