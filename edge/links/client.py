"""A client for the daemon: it sends frames and follows results."""

from __future__ import annotations

import json
import math
import os
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
import zmq

from edge.contract import Json, StationStatus, StoredResult
from edge.links.connections import Connections
from edge.links.curve import read_key
from edge.links.endpoints import Endpoints

_DEFAULT = Endpoints()
_ASK_AGAIN_S = 0.5
_REMEMBERED = 1000
_JUST_BEFORE = 10


@dataclass
class _Sent:
    """One of this client's measurements."""

    first: str  # the id under which its part began
    after: int  # a seq from before its result
    run: str | None  # of the daemon that was there at its start
    names: Json  # what its end says of it; nothing if a trigger has made sure of its result
    frames: int = 0
    ending: Json | None = None  # the keys of its end, once that is sent


class Client:
    """Use it from one thread, as a context manager. A daemon that does not answer raises `TimeoutError`.

    Results and the status are given as `dict[str, Any]`, which is how callers annotate them.
    """

    def __init__(
        self,
        frames: str = _DEFAULT.frames,
        events: str = _DEFAULT.events,
        commands: str = _DEFAULT.commands,
        *,
        timeout_s: float = 30.0,
        server_key: str | os.PathLike[str] | None = None,
        secret_key: str | os.PathLike[str] | None = None,
    ) -> None:
        self._keys = None
        if server_key and secret_key:
            self._keys = read_key(server_key, "public"), read_key(secret_key, "secret")
        elif server_key or secret_key:
            raise ValueError("the daemon's public key and the client's secret key go together; give both")
        self._endpoints, self._timeout_s = Endpoints(frames, events, commands), timeout_s
        self._connections = Connections(self._endpoints, self._keys, timeout_s)
        self._sent: dict[str, _Sent] = {}
        self._faces: dict[tuple[str, str | None], str] = {}  # the ids of the last part's faces

    def close(self) -> None:
        """Frames that are still queued get up to five seconds to leave."""
        self._connections.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, timeout_s: float, **request: object) -> Json:
        repeatable = request["command"] in ("status", "results")
        reply: Json = json.loads(self._connections.ask(json.dumps(request).encode(), timeout_s, repeatable))
        if not reply["ok"]:
            raise ValueError(reply["error"])
        return reply

    def command(self, command: str, /, **keys: object) -> Json:
        """Any of the daemon's commands. One that it refuses raises `ValueError`."""
        return self._ask(self._timeout_s, command=command, **keys)

    def _status(self, timeout_s: float) -> StationStatus:
        return cast(StationStatus, self._ask(timeout_s, command="status"))

    def _status_before_sending(self, timeout_s: float) -> StationStatus:
        status = self._status(timeout_s)
        self._connections.renew_if_stale(status.get("run"))
        return status

    def status(self) -> Json:
        return dict(self._status(self._timeout_s))

    def wait_ready(self, timeout_s: float = 120.0) -> Json:
        """The daemon's status, once it is no longer starting."""
        deadline = time.perf_counter() + timeout_s
        while (status := self._status(max(deadline - time.perf_counter(), 0)))["state"] == "starting":
            if time.perf_counter() + 0.1 > deadline:
                raise TimeoutError(f"the daemon is still starting after {timeout_s:g} s")
            time.sleep(0.05)
        return dict(status)

    def _send(self, kind: str, measurement: str, *pixels: memoryview, **keys: object) -> None:
        header = {"v": 1, "type": kind, "measurement": measurement} | {k: v for k, v in keys.items() if v is not None}
        try:
            # Copied, so that the caller may fill the same buffer again at once.
            self._connections.frames.send_multipart([json.dumps(header).encode(), *pixels], copy=True)
        except zmq.Again:
            raise TimeoutError(f"no daemon takes frames at {self._endpoints.frames}") from None

    def start(
        self,
        part: str,
        profile: str | None,
        shape: tuple[int, int],
        dtype: Any,
        *,
        face: str | None = None,
        trigger: str | None = None,
        kelvin_per_count: float | None = None,
        keep_raw: bool = False,
        doubt_s: float | None = None,
    ) -> str:
        """Begin a measurement of uint16 or float32 frames, and give its id. `trigger` is the one that it serves.

        `doubt_s` is how much later than the trigger's the frames' time 0 may be.
        """
        if (name := np.dtype(dtype).name) not in ("uint16", "float32"):
            raise ValueError(f"frames of {name} cannot be sent; convert them to uint16 or float32")
        measurement, names = uuid.uuid4().hex, {"part": part, "profile": profile, "face": face}
        if face is None or (part, face) in self._faces or any(name != part for name, _ in self._faces):
            self._faces = {}
        if trigger:
            status = self._status_before_sending(self._timeout_s)
            # If it has ended, its result is among the last few.
            ended = not status["trigger"] or status["trigger"]["measurement"] != trigger
            sent = _Sent(trigger, max(status["last_seq"] - _JUST_BEFORE * ended, 0), None, {})
        elif first := self._sent.get(next(iter(self._faces.values()), "")):
            self._connections.renew_if_stale()
            sent = _Sent(first.first, first.after, first.run, names)
        else:
            status = self._status_before_sending(self._timeout_s)
            sent = _Sent(measurement, status["last_seq"], status.get("run"), names)
        self._faces[part, face], self._sent[measurement] = measurement, sent
        if len(self._sent) > _REMEMBERED:
            del self._sent[next(iter(self._sent))]
        extras = {"for_trigger": trigger, "kelvin_per_count": kelvin_per_count, "keep_raw": keep_raw or None}
        self._send("start", measurement, shape=[int(n) for n in shape], dtype=name, doubt_s=doubt_s, **names, **extras)
        return measurement

    def send_frame(self, measurement: str, t: float, frame: np.ndarray, *, excited: bool | None = None) -> None:
        """`t` is in seconds from the start of the heating."""
        pixels, sent = np.ascontiguousarray(frame, frame.dtype.newbyteorder("<")), self._sent[measurement]
        feedback = None if excited is None else bool(excited)
        self._send("frame", measurement, pixels.data, index=sent.frames, t=float(t), excited=feedback)
        sent.frames += 1

    def end(self, measurement: str, *, excited: bool | None = None) -> None:
        feedback, sent = None if excited is None else bool(excited), self._sent[measurement]
        sent.ending = sent.names | {"frames": sent.frames, "excited": feedback}
        self._send("end", measurement, **sent.ending)

    def result(self, measurement: str) -> Json:
        """Wait for the result of a measurement, also across a restart of the daemon."""
        sent = self._sent.get(measurement) or _Sent(measurement, 0, None, {})
        seq, deadline = sent.after, time.perf_counter() + self._timeout_s
        while True:
            for result in self._follow(seq, min(self._timeout_s, 2 * _ASK_AGAIN_S)):
                if {sent.first, measurement} & set(result["measurements"]):
                    return dict(result)
                seq, deadline = result["seq"], time.perf_counter() + self._timeout_s
            if time.perf_counter() > deadline:
                raise TimeoutError(f"no result for the measurement {measurement} within {self._timeout_s:g} s")
            self._end_again(measurement, sent)

    def _end_again(self, measurement: str, sent: _Sent) -> None:
        """A daemon that dies takes its unread messages with it. The next one answers an end that names its part."""
        with suppress(TimeoutError):
            if sent.names and sent.ending and (run := self._status(_ASK_AGAIN_S).get("run")) != sent.run:
                self._connections.renew_if_stale(run)
                self._send("end", measurement, **sent.ending)
                sent.run = run

    def measure(
        self,
        frames: np.ndarray,
        times: Iterable[float],
        *,
        part: str,
        profile: str | None = None,
        excited: bool | None = None,
    ) -> Json:
        """Send a whole part, [time, row, column], and wait for its result."""
        measurement = self.start(part, profile, frames.shape[1:], frames.dtype)
        for t, frame in zip(times, frames, strict=True):
            self.send_frame(measurement, t, frame)
        self.end(measurement, excited=excited)
        return self.result(measurement)

    def follow(self, after: int = 0, *, timeout_s: float = math.inf) -> Iterator[Json]:
        """Every result after that `seq`, once and in order, until none has come for `timeout_s`.

        Published results can be lost, so gaps and silences are filled from the journal. That also carries
        it across a restart of the daemon.
        """
        for result in self._follow(after, timeout_s):
            yield dict(result)

    def _follow(self, after: int, timeout_s: float) -> Iterator[StoredResult]:
        deadline, behind = time.perf_counter() + timeout_s, True
        while behind or time.perf_counter() < deadline:
            fresh: list[StoredResult] = []
            if behind:
                try:
                    reply = self._ask(min(timeout_s, 2.0) + 0.1, command="results", after=after)
                    fresh, behind = reply["results"], reply["more"]
                except TimeoutError:
                    behind = False
            elif self._connections.results.poll(int(min(_ASK_AGAIN_S, max(deadline - time.perf_counter(), 0)) * 1000)):
                result: StoredResult = json.loads(self._connections.results.recv_multipart()[1])
                fresh, behind = [result] * (result["seq"] == after + 1), result["seq"] > after + 1
            else:
                behind = True
            for result in fresh:
                yield result
                after, deadline = result["seq"], time.perf_counter() + timeout_s
