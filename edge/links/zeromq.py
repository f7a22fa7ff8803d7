"""The daemon's three sockets, and the loop that joins them to the station."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator
from typing import Self

import zmq

from edge.errors import InputError
from edge.inspection.viewpoint import MAX_PIXELS
from edge.links.commands import answer
from edge.links.endpoints import Endpoints
from edge.links.wire import parse
from edge.station.journal import Json
from edge.station.messages import Message
from edge.station.station import Station

_QUEUED_FRAMES = 32  # beyond these the sender is held up, and memory stays bounded
_BURST_S = 0.02  # frames are taken for this long before commands get their turn
_IDLE_MS = 50
_DRAIN_S = 1.0
# Plain integers: pyzmq's enums cost more than a frame's header does.
_NOBLOCK, _POLLIN = int(zmq.NOBLOCK), int(zmq.POLLIN)


class ZeroMqLink:
    def __init__(self, endpoints: Endpoints) -> None:
        self._context = zmq.Context()
        try:
            self._frames = self._bind(zmq.PULL, endpoints.frames, 4 * MAX_PIXELS)
            self._events = self._bind(zmq.PUB, endpoints.events, 1 << 16)
            self._commands = self._bind(zmq.ROUTER, endpoints.commands, 1 << 20)
        except InputError:
            self._context.destroy(linger=0)
            raise
        self.endpoints = Endpoints(
            *(s.getsockopt_string(zmq.LAST_ENDPOINT) for s in (self._frames, self._events, self._commands))
        )

    def _bind(self, kind: int, endpoint: str, largest_bytes: int) -> zmq.Socket:
        socket = self._context.socket(kind)
        socket.rcvhwm, socket.maxmsgsize = _QUEUED_FRAMES, largest_bytes
        try:
            socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
        except zmq.ZMQError as error:
            socket.close()
            cause = zmq.strerror(error.errno or 0)
            raise InputError(
                f"cannot bind {endpoint!r}: {cause}; an endpoint reads like tcp://127.0.0.1:5555"
            ) from None
        return socket

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._context.destroy(linger=300)

    def publish(self, topic: str, event: Json) -> None:
        self._events.send_multipart([topic.encode(), json.dumps(event).encode()])

    def step(self, station: Station) -> None:
        """Wait briefly for traffic and deal with it. Frames stay queued until the station is ready."""
        sockets = [self._commands, self._frames] if station.ready else [self._commands]
        waiting = dict(zmq.zmq_poll([(socket, _POLLIN) for socket in sockets], _IDLE_MS))
        if self._frames in waiting:
            for message in self.waiting(_BURST_S):
                station.take(message)
        if self._commands in waiting:
            *envelope, request = self._commands.recv_multipart()
            self._commands.send_multipart([*envelope, json.dumps(answer(station, request)).encode()])
        station.tick()

    def waiting(self, seconds: float) -> Iterator[Message]:
        """The messages that are queued on the frame socket, for so long at most."""
        until, receive = time.monotonic() + seconds, self._frames.recv
        while time.monotonic() < until:
            try:
                head = last = receive(_NOBLOCK, False)
            except zmq.Again:
                return
            rest = []
            while last.more:
                last = receive(0, False)
                rest.append(last.buffer.toreadonly())
            yield parse(head.bytes, rest)

    def last_messages(self) -> Iterator[Message]:
        """What senders have handed over by now, some of which is still on its way through the network."""
        until = time.monotonic() + _DRAIN_S
        while time.monotonic() < until and self._frames.poll(_IDLE_MS):
            yield from self.waiting(_BURST_S)
