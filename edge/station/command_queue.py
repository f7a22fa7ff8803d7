"""The way to the station from other threads, so that their links never wait for it."""

from __future__ import annotations

import queue
import socket
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from edge.contract import Event, Json, StationStatus, StoredResult
from edge.station.commands import answer, refusal
from edge.station.inputs.messages import Origin
from edge.station.refusal import Refusal
from edge.station.station import Station
from edge.station.worker import STALLED_S

_MOST_WAITING = 1000


@dataclass(frozen=True)
class Look:
    """The station at one moment."""

    status: StationStatus
    oldest: StoredResult | None  # the first result that waits to be acknowledged
    at: float

    def shown(self, alive: bool) -> StationStatus:
        if alive:
            return self.status
        return self.status | {"state": "error", "ready": False, "not_ready": "internal_error", "accepts_trigger": False}


class CommandQueue:
    """The station's thread calls `serve` when `bell` is readable. All else is for other threads."""

    def __init__(self, station: Station) -> None:
        self._station, self.display, self.language = station, station.display, station.language
        self.clock, self.score_trend = station.clock, station.score_trend
        self._jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.bell, self._button = socket.socketpair()
        self.bell.setblocking(False)
        self._button.setblocking(False)
        self._listen(("status", station.status()))
        station.listeners.append(self._listen)
        station.worker.ring = self._ring

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.bell.close()
        self._button.close()

    def _listen(self, event: Event) -> None:
        if event[0] == "status":
            self.look = Look(event[1], self._station.outbox.oldest, self._station.clock())

    @property
    def alive(self) -> bool:
        """False once the station's thread or its worker hangs: then no heartbeat may go out."""
        return self._station.clock() - self.look.at < STALLED_S and not self._station.worker.stalled

    @property
    def status(self) -> StationStatus:
        return self.look.shown(self.alive)

    def ask(self, origin: Origin | None = None, /, **request: object) -> Future[Json]:
        """A request of `edge.station.commands`. Once its answer is there, `look` shows its effect."""
        reply: Future[Json] = Future()
        reply.set_running_or_notify_cancel()  # a caller that stops waiting does not take the request back
        origin = origin or Origin("daemon", self.clock())
        if not self._hand(lambda: reply.set_result(answer(self._station, request, origin))):
            reply.set_result(refusal(Refusal.BUSY, f"{_MOST_WAITING} requests are waiting"))
        return reply

    def say(self, code: str, text: str) -> None:
        if self._jobs.qsize() < _MOST_WAITING // 10:  # the rest of the room is for commands
            self._hand(lambda: self._station.alarms.say(code, text))

    def _hand(self, job: Callable[[], None]) -> bool:
        if self._jobs.qsize() >= _MOST_WAITING:
            return False
        self._jobs.put(job)
        self._ring()
        return True

    def _ring(self) -> None:
        with suppress(OSError):  # it rings already
            self._button.send(b"!")

    def serve(self) -> None:
        with suppress(BlockingIOError):
            self.bell.recv(4096)
        for _ in range(self._jobs.qsize()):
            self._jobs.get()()
