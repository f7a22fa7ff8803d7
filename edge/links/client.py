"""A client for the daemon: it sends frames and follows results."""

from __future__ import annotations

import json
import math
import time
import uuid
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np
import zmq

from edge.links.endpoints import Endpoints

Json = dict[str, Any]
_DEFAULT = Endpoints()
_ASK_AGAIN_S = 0.5


class Client:
    """Use it from one thread, as a context manager. A daemon that does not answer raises `TimeoutError`."""

    def __init__(
        self,
        frames: str = _DEFAULT.frames,
        events: str = _DEFAULT.events,
        commands: str = _DEFAULT.commands,
        *,
        timeout_s: float = 30.0,
    ) -> None:
        self._endpoints, self._timeout_s = Endpoints(frames, events, commands), timeout_s
        self._context = zmq.Context()
        self._push, self._news = self._context.socket(zmq.PUSH), self._context.socket(zmq.SUB)
        self._push.sndhwm, self._push.sndtimeo = 32, int(timeout_s * 1000)
        self._news.subscribe(b"result")
        self._sent: dict[str, int] = {}
        # For each of our measurements: the first id of its part, and a seq before its result.
        self._origins: dict[str, tuple[str, int]] = {}
        self._faces: dict[tuple[str, str | None], str] = {}  # the ids of the last part's faces
        for socket, endpoint in ((self._push, frames), (self._news, events)):
            self._connect(socket, endpoint)

    def _connect(self, socket: zmq.Socket, endpoint: str) -> None:
        try:
            socket.connect(endpoint)
        except zmq.ZMQError:
            self.close()
            raise ValueError(f"{endpoint!r} is no endpoint; one reads like {_DEFAULT.frames}") from None

    def close(self) -> None:
        """Frames that are still queued get up to five seconds to leave."""
        self._context.destroy(linger=int(min(self._timeout_s, 5) * 1000))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, timeout_s: float, **request: object) -> Json:
        # A socket for each request, since one that missed a reply can never be used again.
        with self._context.socket(zmq.REQ) as socket:
            socket.linger = 0
            self._connect(socket, self._endpoints.commands)
            socket.send_json(request)
            if not socket.poll(int(timeout_s * 1000)):
                raise TimeoutError(f"no daemon answers at {self._endpoints.commands}")
            reply: Json = json.loads(socket.recv())
        if not reply["ok"]:
            raise ValueError(reply["error"])
        return reply

    def status(self) -> Json:
        return self._ask(self._timeout_s, command="status")

    def wait_ready(self, timeout_s: float = 120.0) -> Json:
        """The daemon's status, once it is no longer starting."""
        deadline = time.monotonic() + timeout_s
        while (status := self._ask(max(deadline - time.monotonic(), 0), command="status"))["state"] == "starting":
            if time.monotonic() + 0.1 > deadline:
                raise TimeoutError(f"the daemon is still starting after {timeout_s:g} s")
            time.sleep(0.05)
        return status

    def _send(self, kind: str, measurement: str, *pixels: memoryview, **keys: object) -> None:
        header = {"v": 1, "type": kind, "measurement": measurement} | {k: v for k, v in keys.items() if v is not None}
        try:
            # Copied, so that the caller may fill the same buffer again at once.
            self._push.send_multipart([json.dumps(header).encode(), *pixels], copy=True)
        except zmq.Again:
            raise TimeoutError(f"no daemon takes frames at {self._endpoints.frames}") from None

    def start(
        self, part: str, profile: str | None, shape: tuple[int, int], dtype: Any, *, face: str | None = None
    ) -> str:
        """Begin a measurement of uint16 or float32 frames, and give its id."""
        if (name := np.dtype(dtype).name) not in ("uint16", "float32"):
            raise ValueError(f"frames of {name} cannot be sent; convert them to uint16 or float32")
        measurement = uuid.uuid4().hex
        if face is None or (part, face) in self._faces or any(name != part for name, _ in self._faces):
            self._faces = {}
        first = self._origins.get(next(iter(self._faces.values()), ""))
        self._origins[measurement] = first or (measurement, self.status()["last_seq"])
        self._faces[part, face], self._sent[measurement] = measurement, 0
        if len(self._origins) > 1000:
            del self._origins[next(iter(self._origins))]
        self._send(
            "start",
            measurement,
            part=part,
            profile=profile,
            shape=[int(n) for n in shape],
            dtype=name,
            face=face,
        )
        return measurement

    def send_frame(self, measurement: str, t: float, frame: np.ndarray, *, excited: bool | None = None) -> None:
        """`t` is in seconds from the start of the heating."""
        pixels = np.ascontiguousarray(frame, frame.dtype.newbyteorder("<"))
        feedback = None if excited is None else bool(excited)
        self._send("frame", measurement, pixels.data, index=self._sent[measurement], t=float(t), excited=feedback)
        self._sent[measurement] += 1

    def end(self, measurement: str, *, excited: bool | None = None) -> None:
        feedback = None if excited is None else bool(excited)
        self._send("end", measurement, frames=self._sent.pop(measurement), excited=feedback)

    def result(self, measurement: str) -> Json:
        """Wait for the result of a measurement."""
        first, seq = self._origins.get(measurement, (measurement, 0))
        for result in self.follow(seq, timeout_s=self._timeout_s):
            if {first, measurement} & set(result["measurements"]):
                return result
        raise TimeoutError(f"no result for the measurement {measurement} within {self._timeout_s:g} s")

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
        deadline, behind = time.monotonic() + timeout_s, True
        while behind or time.monotonic() < deadline:
            fresh: list[Json] = []
            if behind:
                try:
                    reply = self._ask(min(timeout_s, 2.0) + 0.1, command="results", after=after)
                    fresh, behind = reply["results"], reply["more"]
                except TimeoutError:
                    behind = False
            elif self._news.poll(int(min(_ASK_AGAIN_S, max(deadline - time.monotonic(), 0)) * 1000)):
                result = json.loads(self._news.recv_multipart()[1])
                fresh, behind = [result] * (result["seq"] == after + 1), result["seq"] > after + 1
            else:
                behind = True
            for result in fresh:
                yield result
                after, deadline = result["seq"], time.monotonic() + timeout_s
