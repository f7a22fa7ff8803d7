"""The state machine: every part that starts gets exactly one result, stored before it is published."""

from __future__ import annotations

import logging
import math
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from edge import __version__
from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.inspection.result import Finding, Reason, Result
from edge.station.journal import Journal, Json
from edge.station.messages import End, Frame, Garbled, Message, Start
from edge.station.part import Part

_log = logging.getLogger(__name__)
_STATUS_EVERY_S = 1.0
_PROGRESS_EVERY_S = 0.25
_REPEAT_MESSAGE_S = 5.0


@dataclass(frozen=True)
class Patience:
    """How long a silent sender is waited for."""

    frame_s: float = 10.0  # on top of ten frame periods
    face_s: float = 300.0  # between two faces of one part


class Station:
    """All calls come from one thread. `publish(topic, event)` must not block."""

    def __init__(
        self,
        inspectors: Sequence[Inspector],
        journal: Journal,
        publish: Callable[[str, Json], None],
        patience: Patience,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._inspectors = {inspector.profile.name: inspector for inspector in inspectors}
        if len(self._inspectors) < len(inspectors):
            raise InputError("two profiles have the same name, by which senders choose among them")
        self.journal, self._publish, self._patience, self._clock = journal, publish, patience, clock
        self.ready = False
        self._part: Part | None = None
        self._unstored: deque[tuple[Json, int | None]] = deque()
        self._cut_short: tuple[str, set[str], float] | None = None  # a part, its faces so far, and until when
        self._passed_over: str | None = None  # the part whose face that last happened to
        self._answered: deque[str] = deque(maxlen=64)  # whose late frames are no news
        self._heard_at = self._status_at = self._progress_at = -math.inf
        self._said_at: dict[str, float] = {}
        self._announced, self._looks = "", 0
        for ticket, fallback in journal.unfinished():
            self._record(fallback, ticket)

    @property
    def state(self) -> str:
        if self._unstored:
            return "error"
        return "starting" if not self.ready else "measuring" if self._part and not self._part.decided else "ready"

    def status(self) -> Json:
        measurement = self._part.measurement if self._part and not self._part.decided else None
        return {
            "state": self.state,
            "software": __version__,
            "profiles": list(self._inspectors),
            "last_seq": self.journal.last_seq,
            "unstored_results": len(self._unstored),
            "part": measurement and measurement.part,
            "measurement": measurement and measurement.id,
        }

    def take(self, message: Message) -> None:
        try:
            if isinstance(message, Frame | End):
                self._continue(message)
            elif isinstance(message, Start):
                self._start(message)
            else:
                self._garbled(message)
        except Exception as error:  # whatever went wrong, the line needs an answer and the next part a station
            _log.exception("the measurement failed")
            self._abandon(Reason.INTERNAL_ERROR, f"{type(error).__name__}: {error}")

    def tick(self) -> None:
        """Call often: it keeps time."""
        now, part = self._clock(), self._part
        if part:
            period_s = 1 / part.measurement.inspector.profile.camera.frame_rate_hz
            waited_s = now - self._heard_at
            if part.filming and waited_s > self._patience.frame_s + 10 * period_s:
                self._abandon(Reason.TIMED_OUT, f"the sender was silent for {waited_s:.0f} s")
            elif not part.filming and waited_s > self._patience.face_s:
                self._abandon(Reason.MISSING_FACE, part.measurement.missing_detail)
            elif not part.decided and (now > self._progress_at or part.measurement.looks > self._looks):
                self._progress(part, now)
        if now > self._status_at:
            self._store()
        if now > self._status_at or self.state != self._announced:
            self._announced, self._status_at = self.state, now + _STATUS_EVERY_S
            self._publish("status", self.status())

    def stop(self, unread: Iterable[Message] = ()) -> None:
        """Starts among the `unread` messages were accepted by the socket, so they are owed a result too."""
        stopped = Finding(Reason.INTERRUPTED, "the daemon was stopped during the measurement")
        self._abandon(stopped.reason, stopped.detail)
        for message in unread:
            if isinstance(message, Start) and not self._is_late_face(message):
                self._refuse(message, stopped)
        self._store()
        for result, _ in self._unstored:
            _log.error("this result could not be stored: %s", result)

    def _is_late_face(self, start: Start) -> bool:
        """Whether this is a further face of a part that has had its one result, as invalid, already."""
        if self._cut_short and start.face:
            name, faces, until = self._cut_short
            if start.part == name and start.face not in faces and self._clock() < until:
                faces.add(start.face)
                self._passed_over = name
                self._answered.append(start.measurement)
                return True
        self._cut_short = None
        return False

    def _start(self, start: Start) -> None:
        part = self._part
        if part is None and self._is_late_face(start):
            return
        if not (part and part.is_next_face(start)):
            if part and not part.filming:
                self._abandon(Reason.MISSING_FACE, part.measurement.missing_detail)
            self._abandon(Reason.SUPERSEDED, f"the measurement {start.measurement!r} began before this one ended")
            only = next(iter(self._inspectors)) if len(self._inspectors) == 1 else ""
            inspector = self._inspectors.get(only if start.profile is None else start.profile)
            if inspector is None:
                unknown = Finding(
                    Reason.UNKNOWN_PROFILE,
                    f"no profile {start.profile!r} among {', '.join(self._inspectors)}",
                )
                self._refuse(start, Finding(Reason.BAD_MESSAGE, start.fault) if start.fault else unknown)
                return
            self._part = part = Part(inspector, start)
            self._looks, self._cut_short = 0, None
        part.open(start)
        self._heard_at = self._clock()
        if start.fault and len(part.measurement.inspector.tables) == 1:
            self._answer(part, part.measurement.finish())
            return
        lost = Finding(Reason.INTERRUPTED, "the daemon died during the measurement")
        try:
            if not part.decided:
                part.ticket = self.journal.begin(self._as_json(part, part.measurement.invalid([lost])), part.ticket)
        except sqlite3.Error as error:
            self._say("journal_failed", f"{self.journal.path} cannot be written: {error}")

    def _continue(self, message: Frame | End) -> None:
        part = self._part
        stream = part.stream_of(message) if part else None
        if part is None or stream is None:
            if message.measurement not in self._answered:
                self._say(
                    "stray_frames",
                    f"frames of the measurement {message.measurement!r} came without its start",
                )
            return
        if isinstance(message, End):
            part.end(stream, message)
        elif early := part.add(stream, message):
            self._record(self._as_json(part, early), part.ticket)
            part.decided = True
        self._heard_at = self._clock()  # after the work, so that a long look is not taken for silence
        if isinstance(message, Frame):
            return
        if part.decided and message.excited is False:
            self._say(
                "late_feedback", f"the generator says it did not heat {part.measurement.part!r}, which was judged early"
            )
        if part.complete and part.decided:
            self._part = None
        elif part.complete:
            self._answer(part, part.measurement.finish())

    def _garbled(self, message: Garbled) -> None:
        self._say("bad_message", message.problem)
        if self._part and message.measurement in self._part.ids:
            self._part.measurement.spoil(Reason.BAD_MESSAGE, message.problem)

    def _abandon(self, reason: Reason, detail: str) -> None:
        if (part := self._part) and not part.decided:
            part.measurement.spoil(reason, detail)
            self._answer(part, part.measurement.finish())
        self._part = None

    def _refuse(self, start: Start, finding: Finding) -> None:
        result = Result(start.measurement, start.part, start.profile or "", "invalid", (finding,))
        self._record(
            result.as_json() | {"measurements": [start.measurement], "faces": [start.face] if start.face else []}, None
        )

    def _answer(self, part: Part, result: Result) -> None:
        self._record(self._as_json(part, result), part.ticket)
        self._part = None

    @staticmethod
    def _as_json(part: Part, result: Result) -> Json:
        return result.as_json() | {"measurements": part.ids or [result.measurement], "faces": part.faces}

    def _record(self, result: Json, ticket: int | None) -> None:
        self._answered += result["measurements"]
        inspector, faces = self._inspectors.get(result["profile"]), set(result["faces"])
        # If the face that was passed over began a new attempt, the attempt after it must not lose it too.
        again, self._passed_over = result["part"] == self._passed_over, None
        if result["part"] and faces and not again and (inspector is None or len(faces) < len(inspector.profile.faces)):
            self._cut_short = result["part"], faces, self._clock() + self._patience.face_s
        self._unstored.append((result, ticket))
        self._store()

    def _store(self) -> None:
        """Results wait here, in order, for as long as the journal cannot be written."""
        while self._unstored:
            result, ticket = self._unstored[0]
            try:
                stored = self.journal.store(
                    result | {"time": datetime.now(UTC).isoformat(timespec="milliseconds")}, ticket
                )
            except sqlite3.Error as error:
                self._say(
                    "journal_failed",
                    f"results are held back, since {self.journal.path} cannot be written: {error}",
                )
                return
            self._unstored.popleft()
            self._publish("result", stored)
            _log.info(
                "result %d, part %r: %s",
                stored["seq"],
                stored["part"],
                " ".join([stored["verdict"], *stored["reasons"]]),
            )

    def _progress(self, part: Part, now: float) -> None:
        measurement = part.measurement
        self._progress_at, self._looks = now + _PROGRESS_EVERY_S, measurement.looks
        self._publish(
            "progress",
            {
                "measurement": measurement.id,
                "part": measurement.part,
                "profile": measurement.inspector.profile.name,
                "measured_s": measurement.measured_s,
                "duration_s": measurement.inspector.profile.measurement.duration_s,
                "frames": measurement.frames,
                "indications": [indication.as_json() for indication in measurement.seen_so_far],
            },
        )

    def _say(self, code: str, text: str) -> None:
        if (now := self._clock()) > self._said_at.get(code, -math.inf) + _REPEAT_MESSAGE_S:
            self._said_at[code] = now
            _log.warning("%s", text)
            self._publish("message", {"code": code, "text": text})
