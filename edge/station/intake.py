"""Follows parts from their trigger or start to their result. Every one gets exactly one."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import TypeVar

from edge.contract import PartResult
from edge.findings import Finding, Reason
from edge.inspection.inspector import Inspector
from edge.inspection.result import Result
from edge.profiles.schema import Profile
from edge.station.alarms.active import ActiveAlarms
from edge.station.display import Display
from edge.station.inputs.messages import End, Frame, Garbled, Message, Start, Trigger
from edge.station.owed import Owed
from edge.station.part import NOT_HEATED, Part
from edge.station.refusal import Refusal, Refused
from edge.station.settings import StationSettings
from edge.station.storage.archive import Archive
from edge.station.storage.journal import Fallback
from edge.station.storage.outbox import Outbox
from edge.station.unserved import Unserved
from edge.station.worker import Worker

_log = logging.getLogger(__name__)
T = TypeVar("T")
_STREAM = attrgetter("measurement", "face")
_REMEMBERED = 64  # measurements whose late frames are no news
_LATE = Finding(
    Reason.SUPERSEDED,
    "the frames may be those of an earlier trigger; let the sender give for_trigger, or reset once none are under way",
)
_BARRED = Finding(Reason.SUPERSEDED, "this part was triggered and is invalid, so only a new trigger tests it again")


@dataclass
class _CutShort:
    """A part that has had its result, though some of its faces may still come."""

    part: str
    faces: set[str]
    until: float


@dataclass
class Intake:
    outbox: Outbox
    alarms: ActiveAlarms
    archive: Archive | None
    display: Display
    worker: Worker
    settings: StationSettings
    clock: Callable[[], float]
    calibration: Callable[[Profile], Finding | None]  # why a profile may not judge
    admit: Callable[[Start], Inspector | Finding]  # under which profile a new part is judged, or why it is not
    profile_of: Callable[[str], Profile | None]
    filmed: Callable[[], None]  # the last frame is in, and the worker has the part
    opened: Callable[[str, str | None, tuple[int, int]], None]  # frames of that profile, face and size have begun

    def __post_init__(self) -> None:
        self.part: Part | None = None
        self._cut_short: _CutShort | None = None
        self._passed_over: str | None = None  # the part that last had a face passed over
        self._answered: deque[str] = deque(maxlen=_REMEMBERED)
        self._heard_at = -math.inf
        self._start_lost: Finding | None = None
        self.unserved = Unserved(self.outbox, self.clock)
        self.owed = Owed(self.outbox, self.unserved, self.display, self.archive, self.worker, self.clock)

    def recover(self) -> None:
        """Give the parts that were open when the daemon died their results."""
        journal = self.outbox.journal
        for result in journal.latest(_REMEMBERED):
            self._answered += result.get("measurements", ())
        self._answered += self.unserved.settled
        for ticket, fallback in journal.unfinished():
            faces = fallback.pop("unserved_faces", [None])
            if trigger := fallback.pop("unserved", None):
                self.unserved.expect(trigger, fallback["part"], faces, surely=True)
            if fallback.pop("triggered", False) or trigger:
                self.unserved.bar(fallback["part"])
            self._record(fallback, ticket)
        if not journal.is_new:
            self._start_lost = Finding(Reason.INTERRUPTED, "its start was lost while the daemon restarted")

    @property
    def open_part(self) -> Part | None:
        """The one whose frames are still wanted."""
        return self.part if self.part and not self.part.decided else None

    def take(self, message: Message) -> None:
        if isinstance(message, Frame):
            self._heed(self._add, [message])
        elif isinstance(message, End):
            self._heed(self._end, message)
        elif isinstance(message, Start):
            self._heed(self._start, message)
        else:
            self._heed(self._garbled, message)

    def take_frames(self, frames: Sequence[Frame]) -> None:
        for _, of_one_stream in groupby(frames, _STREAM):
            self._heed(self._add, list(of_one_stream))

    def _heed(self, step: Callable[[T], None], what: T) -> None:
        try:
            step(what)
            self._settle()
        except Exception as error:  # whatever went wrong, the line needs an answer and the next part a station
            _log.exception("the measurement failed")
            self.abandon(Reason.INTERNAL_ERROR, f"{type(error).__name__}: {error}")

    def collect(self) -> None:
        """Take what the worker has finished."""
        self.worker.heeded = self.worker.done
        if (part := self.open_part) and part.judging.outcome:
            self._answer(part)
        self.owed.deliver()

    def _has_result(self, part: str, measurement: str) -> bool:
        """Or is about to have it."""
        owed = any(name == part and measurement in ids for name, ids in self.owed.names)
        return owed or self.outbox.has_result(part, measurement)

    def knows(self, trigger: Trigger) -> bool:
        part = self.part
        if part and trigger.measurement in part.ids and trigger.part in ("", part.measurement.part):
            return True
        # A nameless part may have taken its sender's name.
        return (not trigger.part and trigger.measurement in self._answered) or self._has_result(
            trigger.part, trigger.measurement
        )

    def trigger(self, trigger: Trigger, inspector: Inspector) -> None:
        """Once this returns, the part gets a result even if the daemon dies."""
        part = self.part
        follows = part is not None and part.is_next_face(trigger)
        if (part and follows and part.decided) or (part is None and self._is_late_face(trigger)):
            raise Refused(Refusal.PART_ENDED, f"the part {trigger.part!r} has had its result")
        if not (part and follows):
            self._make_room(trigger.measurement)
            part = Part(inspector, trigger.measurement, trigger.part, self.archive, self.worker)
        if trigger.by_name and any(name.lstrip("0") == trigger.part.lstrip("0") for name, _ in self.owed.names):
            self.owed.finish()  # or its controller would take the earlier part's result for this one's
        before = part.triggered, part.ids, part.faces
        part.expect(trigger)
        if not self._note(part):
            part.trigger, (part.triggered, part.ids, part.faces) = None, before
            raise Refused(Refusal.JOURNAL_FAILED, "the journal cannot be written")
        self.owed.triggered(trigger.part)
        self.part, self._cut_short, self._heard_at = part, None, self.clock()

    def feedback(self, measurement: str, excited: bool) -> None:
        if (part := self.open_part) and measurement in part.ids:
            part.feedback(measurement, excited)
            self._settle()
        elif measurement not in self._answered:
            raise Refused(Refusal.NOT_OPEN, f"the measurement {measurement!r} is not open")
        elif not excited and not self.owed.spoil(NOT_HEATED, measurement):
            self._contradicted(measurement)

    def keep_time(self) -> None:
        if (part := self.part) is None:
            return
        now, profile = self.clock(), part.profile
        if self.owed.full:  # its frames wait unread
            self._heard_at = now
        waited_s, patience_s = now - self._heard_at, self.settings.timeout_s + 10 / profile.camera.frame_rate_hz
        longest_s = 2 * (profile.measurement.duration_s + abs(profile.excitation.delay_s)) + patience_s
        if part.filming and waited_s > patience_s:
            self.abandon(Reason.TIMED_OUT, f"the sender was silent for {waited_s:.0f} s")
        elif part.trigger and now - part.trigger.at > longest_s:
            self.abandon(Reason.TIMED_OUT, f"the frames had not ended {longest_s:.0f} s after the trigger")
        elif not part.filming and waited_s > self.settings.face_timeout_s:
            self.abandon(Reason.MISSING_FACE, part.measurement.missing_detail)

    def abandon(self, reason: Reason, detail: str) -> None:
        if part := self.open_part:
            part.measurement.spoil(reason, detail)
            self._answer(part)
        self.part = None
        self.owed.deliver()

    def lose_queue(self, finding: Finding) -> None:
        """Messages were thrown away unread, and a start may have been among them."""
        self.abandon(finding.reason, finding.detail)
        self._start_lost = finding

    def turn_away(self, start: Start, finding: Finding) -> None:
        """Answer a start without measuring, unless its part has had its result."""
        if not self._came_before(start):
            self.unserved.settle(start)
            if start.trigger is None and not self._is_late_face(start):
                self._refuse(start, finding)

    def _is_late_face(self, call: Start | Trigger) -> bool:
        """Whether this is a further face of a part that has had its one result, as invalid, already."""
        cut = self._cut_short
        if cut and call.face and call.part == cut.part and call.face not in cut.faces and self.clock() < cut.until:
            cut.faces.add(call.face)
            self._passed_over = cut.part
            if isinstance(call, Start):
                self._answered.append(call.measurement)
            return True
        self._cut_short = None
        return False

    def _make_room(self, newcomer: str) -> None:
        if self.part and not self.part.filming:
            self.abandon(Reason.MISSING_FACE, self.part.measurement.missing_detail)
        self.abandon(Reason.SUPERSEDED, f"the measurement {newcomer!r} began before this one ended")

    def _came_before(self, start: Start) -> bool:
        """A start that comes twice is still one start, with one result."""
        if self.part and start.measurement in self.part.ids:
            return self.part.has_started(start)
        if start.trigger is not None:
            return False
        if not start.part or start.measurement in self.unserved.settled:
            return start.measurement in self._answered
        return self._has_result(start.part, start.measurement)

    def _start(self, start: Start) -> None:
        part, self._start_lost = self.part, None
        if self._came_before(start):
            self._start_again(start)
        elif self.unserved.settle(start):
            self._start_late(start)
        elif part and (claimed := part.claim(start)):
            self._open_face(part, claimed)
        elif start.trigger is not None:
            self._start_unclaimed(start)
        elif part and part.is_next_face(start):
            self._open_face(part, start)
        elif part or not self._is_late_face(start):
            self._start_part(start)

    def _start_again(self, start: Start) -> None:
        self.alarms.say("stray_frames", f"the start of the measurement {start.measurement!r} came again")
        self.unserved.settle(replace(start, trigger=start.measurement))  # a sender may go by its trigger's id
        self._answered.append(start.measurement)

    def _start_late(self, start: Start) -> None:
        """Its frames may be an earlier part's, so whichever part they go to is invalid."""
        if (part := self.part) and (claimed := part.claim(start)):
            self._doubt(part, claimed)
            part.measurement.spoil(_LATE.reason, _LATE.detail)
            self._open_face(part, claimed)
        elif start.trigger is not None:
            self._answered.append(start.measurement)
        elif not self._is_late_face(start):
            self._refuse(start, _LATE)

    def _doubt(self, part: Part, claimed: Start) -> None:
        """If these frames are another part's, the trigger's own are still to come, and may meet the next trigger."""
        if part.trigger:
            self.unserved.expect(part.trigger.measurement, part.trigger.part, [claimed.face], surely=False)

    def _start_unclaimed(self, start: Start) -> None:
        """It names a trigger that does not wait for it. The result is the trigger's, so it gets none of its own."""
        part = self.part
        if part and part.trigger and part.trigger.measurement == start.trigger:
            self.abandon(Reason.SUPERSEDED, "the sender began anew, or with another part, profile or face")
        elif start.trigger not in self._answered:
            self.alarms.say("stray_frames", f"frames came for the trigger {start.trigger!r}, which is not open")
        self._answered.append(start.measurement)

    def _start_part(self, start: Start) -> None:
        self._make_room(start.measurement)
        if any(part.triggered and start.part in ("", part.measurement.part) for part in self.owed.parts):
            self.owed.finish()  # that verdict decides whether this start is barred
        admitted = self.admit(start)
        if isinstance(admitted, Inspector) and self.unserved.bars(start):
            admitted = _BARRED
        if isinstance(admitted, Finding):
            self._refuse(start, Finding(Reason.BAD_MESSAGE, start.fault) if start.fault else admitted)
            return
        self.part = part = Part(admitted, start.measurement, start.part, self.archive, self.worker)
        self._cut_short = None
        self._open_face(part, start)

    def _open_face(self, part: Part, start: Start) -> None:
        part.include(start)
        if not part.decided:
            self._note(part)  # first, since a new size of frames takes a while to prepare for
        if accumulator := part.open(start):
            self.opened(part.profile.name, accumulator.face, start.shape)
        self.display.glimpse = part.glimpse
        if finding := self.calibration(part.profile):
            part.measurement.spoil(finding.reason, finding.detail)
        self._heard_at = self.clock()

    def _note(self, part: Part) -> bool:
        lost = part.measurement.invalid([Finding(Reason.INTERRUPTED, "the daemon died during the measurement")])
        fallback: Fallback = {**part.as_json(lost.as_json())}
        if part.triggered:
            fallback["triggered"] = True
        if part.trigger and (faces := part.unserved_faces):
            fallback["unserved"], fallback["unserved_faces"] = part.trigger.measurement, faces
        part.ticket, noted = self.outbox.note(fallback, part.ticket)
        return noted

    def _add(self, frames: list[Frame]) -> None:
        part = self.part
        if part is None or (stream := part.stream_of(frames[0])) is None:
            self._stray(frames[0])
            return
        for frame in frames:
            part.add(stream, frame)
        self._heard_at = self.clock()

    def _end(self, end: End) -> None:
        part = self.part
        if part is None or (stream := part.stream_of(end)) is None:
            self._stray(end)
            return
        part.end(stream, end)
        if part.decided and end.excited is False:
            self._contradicted(part.measurement.id)
        self._heard_at = self.clock()

    def _settle(self) -> None:
        part = self.part
        if part and (part.complete or part.hopeless):
            self.part = None
            if not part.decided:
                if not part.measurement.faults:
                    part.judging.finish()
                self._answer(part)
                if part.complete:  # one that was cut off has its result first
                    self.filmed()
                self.owed.deliver()

    def _contradicted(self, measurement: str) -> None:
        self.alarms.say("late_feedback", f"the generator did not heat {self._name(measurement)} after all")

    def _name(self, measurement: str) -> str:
        recent = reversed(self.outbox.journal.latest(_REMEMBERED))
        result = next((each for each in recent if measurement in each["measurements"]), None)
        return f"the part {result['part']!r} (result {result['seq']})" if result else repr(measurement)

    def _stray(self, message: Frame | End) -> None:
        name = message.measurement
        if name in self._answered or (self.part and name in self.part.ids):
            return
        if isinstance(message, End) and (message.part is not None or (self._start_lost and message.frames)):
            self._end_alone(message)
        else:
            self.alarms.say("stray_frames", f"frames of the measurement {name!r} came without its start")

    def _end_alone(self, end: End) -> None:
        """The end is all that is left of the part. Senders repeat it after a restart, to be sure of a result."""
        start = Start(end.measurement, end.part or "", end.profile, face=end.face)
        lost = self._start_lost or Finding(Reason.INTERRUPTED, "its start never arrived")
        if self._has_result(start.part, start.measurement):
            return
        # The open trigger came after the loss, so an earlier one that still lacks its start is the likelier owner.
        if self._start_lost and self.part and self.part.claim(start) and self.unserved.settle_unsurely(start):
            self._answered.append(start.measurement)
            return
        late = self.unserved.settle(start)
        if (part := self.part) and (claimed := part.claim(start)):
            if late or not start.part:
                self._doubt(part, claimed)
            part.include(claimed)
            self.abandon(lost.reason, lost.detail)
        elif late:
            self._answered.append(start.measurement)
        elif self.part and self.part.is_next_face(start):
            self.abandon(lost.reason, lost.detail)
        elif not (self._cut_short and end.part is None):  # else it is a further face of that part
            self.turn_away(start, lost)

    def _garbled(self, message: Garbled) -> None:
        self.alarms.say("bad_message", message.problem)
        if self.part and message.measurement in self.part.ids:
            self.part.measurement.spoil(Reason.BAD_MESSAGE, message.problem)

    def _refuse(self, start: Start, finding: Finding) -> None:
        result = Result(start.measurement, start.part, start.profile or "", "invalid", (finding,)).as_json()
        self._record({**result, "measurements": [start.measurement], "faces": [start.face] if start.face else []}, None)

    def _answer(self, part: Part) -> None:
        self.owed.add(part)
        if part.trigger and (faces := part.unserved_faces):
            self.unserved.expect(part.trigger.measurement, part.trigger.part, faces, surely=True)
        part.decided, part.trigger = True, None
        self._ended(part.measurement.part, part.profile.name, part.ids, set(part.faces))

    def _record(self, result: PartResult, ticket: int | None) -> None:
        self._ended(result["part"], result["profile"], result["measurements"], set(result["faces"]))
        self.owed.add_unmeasured(result, ticket)
        self.owed.deliver()

    def _ended(self, part: str, profile_name: str, measurements: list[str], faces: set[str]) -> None:
        self._answered += measurements
        profile = self.profile_of(profile_name)
        # If the face that was passed over began a new attempt, the attempt after it must not lose it too.
        again, self._passed_over = part == self._passed_over, None
        if part and faces and not again and (profile is None or len(faces) < len(profile.faces)):
            self._cut_short = _CutShort(part, faces, self.clock() + self.settings.face_timeout_s)
