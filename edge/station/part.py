"""The part that is being measured: one stream of frames for each of its faces."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge.inspection.exposure import Exposure
from edge.inspection.inspector import Inspector
from edge.inspection.measurement import Measurement
from edge.inspection.result import Reason, Result
from edge.station.messages import End, Frame, Start


@dataclass
class _Stream:
    start: Start
    exposure: Exposure | None
    last_index: int = -1
    received: int = 0
    ended: bool = False


class Part:
    def __init__(self, inspector: Inspector, start: Start) -> None:
        self.measurement = Measurement(inspector, start.measurement, start.part)
        self.ticket: int | None = None
        self.decided = False  # early: the rest of its frames are of no interest
        self._streams: list[_Stream] = []

    @property
    def ids(self) -> list[str]:
        return list(dict.fromkeys(stream.start.measurement for stream in self._streams))

    @property
    def filming(self) -> bool:
        return not all(stream.ended for stream in self._streams)

    @property
    def complete(self) -> bool:
        return not self.filming and len(self._streams) == len(self.measurement.inspector.tables)

    def is_next_face(self, start: Start) -> bool:
        profile = self.measurement.inspector.profile
        same = start.part == self.measurement.part and start.profile in (None, profile.name)
        fresh = all(stream.start.face != start.face for stream in self._streams)
        return same and fresh and len(self._streams) < len(profile.faces)

    def open(self, start: Start) -> None:
        exposure = None
        if start.dtype is None:
            self.measurement.spoil(Reason.BAD_MESSAGE, start.fault or "the start message is incomplete")
        else:
            exposure = self.measurement.open_face(start.shape, start.dtype, start.face, start.kelvin_per_count)
        self._streams.append(_Stream(start, exposure))

    def stream_of(self, message: Frame | End) -> _Stream | None:
        """Faces that share a measurement's id and name no face in their frames come one after another."""
        for stream in reversed(self._streams):
            mine = stream.start.measurement == message.measurement and not stream.ended
            if mine and (message.face is None or stream.start.face in (None, message.face)):
                return stream
        return None

    def add(self, stream: _Stream, frame: Frame) -> Result | None:
        exposure, measurement = stream.exposure, self.measurement
        if exposure is None or self.decided or frame.index_ == stream.last_index:
            return None
        stream.last_index, stream.received = frame.index_, stream.received + 1
        if frame.excited is not None:
            self._note_feedback(frame.excited)
        rows, columns = exposure.view.shape
        if len(frame.pixels) != (size := rows * columns * exposure.dtype.itemsize):
            measurement.spoil(Reason.BAD_MESSAGE, f"frame {frame.index_} has {len(frame.pixels)} bytes, not {size}")
            return None
        return measurement.add(exposure, frame.t, np.ndarray((rows, columns), exposure.dtype, frame.pixels))

    def end(self, stream: _Stream, end: End) -> None:
        stream.ended = True
        if end.fault:
            self.measurement.spoil(Reason.BAD_MESSAGE, end.fault)
        if end.excited is not None:
            self._note_feedback(end.excited)
        if end.frames is not None and stream.received > end.frames:
            detail = f"{stream.received} frames came, but {end.frames} were sent: two senders share this id"
            self.measurement.spoil(Reason.BAD_MESSAGE, detail)

    def _note_feedback(self, excited: bool) -> None:
        self.measurement.heating_proven = excited
        if not excited:
            self.measurement.spoil(Reason.NOT_HEATED, "the generator reports that it did not heat")
