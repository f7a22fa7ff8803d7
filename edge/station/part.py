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
    last: tuple[int, float] | None = None  # index and time, to pass over a message that came twice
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
    def faces(self) -> list[str]:
        return [stream.start.face for stream in self._streams if stream.start.face]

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
        if not start.part and len(self.measurement.inspector.tables) > 1:
            self.measurement.spoil(Reason.BAD_MESSAGE, "a start names no part, and that is what joins the faces")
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
        if exposure is None or self.decided or (frame.index_, frame.t) == stream.last:
            return None
        stream.last, stream.received = (frame.index_, frame.t), stream.received + 1
        measurement.heating_proven |= bool(frame.excited)  # a generator's live signal is off most of the time
        rows, columns = exposure.view.shape
        if len(frame.pixels) != (size := rows * columns * exposure.dtype.itemsize):
            measurement.spoil(Reason.BAD_MESSAGE, f"frame {frame.index_} has {len(frame.pixels)} bytes, not {size}")
            return None
        return measurement.add(exposure, frame.t, np.ndarray((rows, columns), exposure.dtype, frame.pixels))

    def end(self, stream: _Stream, end: End) -> None:
        stream.ended = True
        if end.fault:
            self.measurement.spoil(Reason.BAD_MESSAGE, end.fault)
        if end.excited is False:
            self.measurement.spoil(Reason.NOT_HEATED, "the generator reports that it did not heat")
        if end.frames is not None and stream.received > end.frames:
            detail = f"{stream.received} frames came, but the end message counts only {end.frames}"
            self.measurement.spoil(Reason.BAD_MESSAGE, detail)
