"""The part that is being measured: one stream of frames for each of its faces."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from edge.acquisition.accumulator import Accumulator
from edge.contract import Health, JudgedResult, PartProgress, PartResult
from edge.findings import Finding, Reason
from edge.inspection.inspector import Inspector
from edge.inspection.measurement import Measurement
from edge.profiles.schema import MAX_FRAMES
from edge.station.display import Glimpse
from edge.station.inputs.messages import End, Frame, Start, Trigger
from edge.station.judging import Judging
from edge.station.storage.archive import Archive, Spool
from edge.station.time_zero import too_late
from edge.station.worker import Worker

MOST_FRAMES = 2 * MAX_FRAMES  # of one face: the longest measurement, and as long a baseline
NOT_HEATED = Finding(Reason.NOT_HEATED, "the generator reports that it did not heat")


@dataclass
class _Stream:
    start: Start
    accumulator: Accumulator | None
    spool: Spool | None
    glimpse: Glimpse | None
    last: tuple[int, float] | None = None  # index and time, to pass over a message that came twice
    received: int = 0
    repeated: int = 0
    ended: bool = False


class Part:
    def __init__(
        self, inspector: Inspector, measurement: str, name: str, archive: Archive | None, worker: Worker
    ) -> None:
        self.measurement = Measurement(inspector, measurement, name)
        self.judging = Judging(self.measurement, worker)
        self._inspector, self.profile = inspector, inspector.profile
        self.ticket: int | None = None
        self.decided = False  # its result has its place in the order, and further frames are of no interest
        self.trigger: Trigger | None = None  # the one whose frames are still wanted
        self.triggered = False
        self.ids = [measurement]
        self.faces: list[str] = []
        self.raw_requested = False
        self._starts: list[Start] = []
        self._archive = archive
        self._streams: list[_Stream] = []
        self._heating = self.measurement.heating

    @property
    def spools(self) -> list[Spool]:
        return [stream.spool for stream in self._streams if stream.spool]

    @property
    def glimpse(self) -> Glimpse | None:
        return self._streams[-1].glimpse if self._streams else None

    @property
    def filming(self) -> bool:
        return self.trigger is not None or not all(stream.ended for stream in self._streams)

    @property
    def complete(self) -> bool:
        return not self.filming and self._has_all_faces

    @property
    def _has_all_faces(self) -> bool:
        return len(self._streams) == len(self._inspector.setups)

    @property
    def hopeless(self) -> bool:
        """Spoilt, and with no further face to wait for."""
        return bool(self.measurement.faults) and len(self._inspector.setups) == 1

    def has_started(self, start: Start) -> bool:
        """Whether this very start has come before."""
        mine = (each for each in self._starts if each.measurement == start.measurement)
        return any(start.face in (None, each.face) and start.part in ("", each.part) for each in mine)

    def is_next_face(self, call: Start | Trigger) -> bool:
        same = call.part == self.measurement.part and call.profile in (None, self.profile.name)
        fresh = all(stream.start.face != call.face for stream in self._streams)
        return same and fresh and len(self._streams) < len(self.profile.faces)

    def expect(self, trigger: Trigger) -> None:
        self.trigger, self.triggered = trigger, True
        self.include(trigger)

    @property
    def unserved_faces(self) -> list[str | None]:
        """Those for which the trigger still wants a start. None stands for any."""
        if self.trigger is None:
            return []
        wanted = [self.trigger.face] if self.trigger.face else list(self._inspector.setups)
        served = [each.face for each in self._starts if each.trigger == self.trigger.measurement]
        return [] if len(served) >= len(wanted) else [face for face in wanted if face not in served]

    def claim(self, start: Start) -> Start | None:
        """If the start brings frames that the trigger waits for: the start, completed from the trigger."""
        trigger = self.trigger
        if trigger is None or start.trigger not in (None, trigger.measurement) or self._has_all_faces:
            return None
        name = trigger.part or self.measurement.part or start.part
        if start.part not in ("", name) or start.profile not in (None, self.profile.name):
            return None
        face = start.face or trigger.face
        start = replace(start, part=name, profile=self.profile.name, face=face, trigger=trigger.measurement)
        fits = trigger.face in (None, start.face) and all(each.start.face != start.face for each in self._streams)
        return start if fits else None

    def feedback(self, measurement: str, excited: bool) -> None:
        """What the generator says of the heating that goes with a trigger or a start. It may precede the frames."""
        if not excited:
            self.measurement.spoil(NOT_HEATED.reason, NOT_HEATED.detail)
        else:
            self._heating.confirm(measurement)

    def include(self, call: Start | Trigger) -> None:
        if isinstance(call, Start):
            self.measurement.part = self.measurement.part or call.part
            self._starts.append(call)
        self.raw_requested |= call.raw
        self.ids = list(dict.fromkeys([*self.ids, call.measurement]))
        self.faces = list(dict.fromkeys(filter(None, [*self.faces, call.face])))

    def open(self, start: Start) -> Accumulator | None:
        accumulator = spool = None
        if late := too_late(self._inspector, start.doubt_s + (self.trigger.doubt_s if self.trigger else 0)):
            self.measurement.spoil(late.reason, late.detail)
        if not start.part and len(self._inspector.setups) > 1 and self.trigger is None:
            self.measurement.spoil(Reason.BAD_MESSAGE, "a start names no part, and that is what joins the faces")
        if start.dtype is None:
            self.measurement.spoil(Reason.BAD_MESSAGE, start.fault or "the start message is incomplete")
        else:
            accumulator = self.measurement.open_face(
                start.shape, start.dtype, start.face, start.kelvin_per_count, start.measurement, start.trigger
            )
        if accumulator and self._archive and not self.decided:
            spool = self._archive.spool(start.shape, accumulator.dtype, accumulator.kelvin_per_unit, self.raw_requested)
        pixel_mm = self.profile.camera.pixel_mm
        glimpse = (
            Glimpse(start.shape, accumulator.dtype, accumulator.kelvin_per_unit, pixel_mm) if accumulator else None
        )
        self._streams.append(_Stream(start, accumulator, spool, glimpse))
        return accumulator

    def stream_of(self, message: Frame | End) -> _Stream | None:
        """Faces that share a measurement's id and name no face in their frames come one after another."""
        for stream in reversed(self._streams):
            mine = stream.start.measurement == message.measurement and not stream.ended
            if mine and (message.face is None or stream.start.face in (None, message.face)):
                return stream
        return None

    def add(self, stream: _Stream, frame: Frame) -> None:
        accumulator, measurement = stream.accumulator, self.measurement
        if stream.received + stream.repeated >= MOST_FRAMES:
            measurement.spoil(Reason.TOO_MANY_FRAMES, f"more than {MOST_FRAMES} frames came, and no end")
            stream.ended = True
            return
        if accumulator is None or self.decided or (frame.index_, frame.t) == stream.last:
            stream.repeated += 1
            return
        stream.last, stream.received = (frame.index_, frame.t), stream.received + 1
        if frame.excited:  # a generator's live signal is off most of the time
            self._heating.confirm_face(accumulator.face)
        rows, columns = accumulator.view.frame_shape
        if len(frame.pixels) != (size := rows * columns * accumulator.dtype.itemsize):
            measurement.spoil(Reason.BAD_MESSAGE, f"frame {frame.index_} has {len(frame.pixels)} bytes, not {size}")
            return
        if stream.glimpse:
            stream.glimpse.show(frame.pixels)
        if stream.spool:
            stream.spool.add(frame.t, frame.pixels)
        pixels = np.ndarray((rows, columns), accumulator.dtype, frame.pixels)
        if so_far := measurement.fold(accumulator, frame.t, pixels):
            self.judging.look(so_far)

    def end(self, stream: _Stream, end: End) -> None:
        stream.ended = True
        if end.fault:
            self.measurement.spoil(Reason.BAD_MESSAGE, end.fault)
        if end.excited is False:
            self.feedback(end.measurement, False)
        elif end.excited and stream.accumulator:
            self._heating.confirm_face(stream.accumulator.face)
        if end.frames is not None and stream.received > end.frames:
            detail = f"{stream.received} frames came, but the end message counts only {end.frames}"
            self.measurement.spoil(Reason.BAD_MESSAGE, detail)
        served = self.trigger and (self.trigger.face or self._has_all_faces)
        if served and all(each.ended for each in self._streams):
            self.trigger = None

    def as_json(self, fields: JudgedResult, health: Health | None = None) -> PartResult:
        whole: PartResult = {**fields, "measurements": self.ids, "faces": self.faces}
        if self.profile.calibration:
            whole["calibration"] = self.profile.calibration.id
        if health:
            whole["health"] = health
        return whole

    def progress(self) -> PartProgress:
        measurement = self.measurement
        return {
            "measurement": measurement.id,
            "part": measurement.part,
            "profile": self.profile.name,
            "measured_s": measurement.measured_s,
            "duration_s": self.profile.measurement.duration_s,
            "frames": measurement.frames,
            "indications": [indication.as_json() for indication in self.judging.seen],
        }
