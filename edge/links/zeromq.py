"""The daemon's three sockets, and the loop that joins them to the station."""

from __future__ import annotations

import json
import time
from collections import deque
from collections.abc import Iterator
from typing import Any, Self

import psutil
import zmq

from edge.contract import Event
from edge.errors import InputError
from edge.findings import Finding, Reason
from edge.links.connections import probe_when_idle
from edge.links.curve import AllowedKeys, Authenticator, read_key
from edge.links.endpoints import Endpoints
from edge.links.wire import MAX_FRAME_BYTES, parse
from edge.station.command_queue import CommandQueue
from edge.station.commands import LOOKING, answer, refusal
from edge.station.inputs.fields import json_object
from edge.station.inputs.messages import Frame, Garbled, Message, Origin
from edge.station.refusal import Refusal
from edge.station.settings import Security
from edge.station.station import Station

# Beyond these the sender is held up.
_QUEUED_FRAMES = 32  # frames
# Those that are queued go to the station together, which costs less than one at a time.
_FRAMES_AT_ONCE = 8  # frames
# More than these in the queue are a flood. Then a few are let gather: waking for each costs as much as folding it.
_FLOOD = 1  # frames
_GATHER_S = 0.0003  # s
# Frames are taken for this long before commands get their turn, and for less while a trigger may come.
_BURST_S = 0.02  # s
_SHORT_BURST_S = 0.002  # s
_LARGEST_PART = 16 * MAX_FRAME_BYTES  # up to here a refusal can say why; ZeroMQ drops larger ones silently
_COMMANDS_IN_TURN = 16
_IDLE_MS = 50
_DRAIN_S = 1.0
# Plain integers: pyzmq's enums cost more than a frame's header does.
_NOBLOCK, _POLLIN = int(zmq.NOBLOCK), int(zmq.POLLIN)


class ZeroMqLink:
    """With `only_looking`, the command socket refuses whatever would change the station."""

    def __init__(self, endpoints: Endpoints, security: Security, only_looking: bool) -> None:
        if bool(security.secret_key) != bool(security.allowed_keys):
            raise InputError("security.secret_key and security.allowed_keys go together; set both")
        self._secret = read_key(security.secret_key, "secret") if security.secret_key else None
        self._allowed = AllowedKeys(security.allowed_keys) if self._secret else None
        self._only_looking, self._process, self._refused = only_looking, psutil.Process(), 0
        self._floor: int | None = None  # the memory in use when the station last did more than take frames
        self._requests: deque[tuple[list[bytes], Origin]] = deque()
        self._empty_at = time.perf_counter()  # when the command socket was last known to hold nothing
        self._context = zmq.Context()
        self._authenticator = Authenticator(self._context, self._allowed) if self._allowed else None
        try:
            self._frames = self._bind(zmq.PULL, endpoints.frames, _LARGEST_PART)
            self._events = self._bind(zmq.PUB, endpoints.events, 1 << 16)
            self._commands = self._bind(zmq.ROUTER, endpoints.commands, 1 << 20)
        except InputError:
            self.__exit__()
            raise
        self.endpoints = Endpoints(
            *(s.getsockopt_string(zmq.LAST_ENDPOINT) for s in (self._frames, self._events, self._commands))
        )

    def _bind(self, kind: int, endpoint: str, largest_bytes: int) -> zmq.Socket:
        socket = self._context.socket(kind)
        socket.rcvhwm, socket.maxmsgsize = _QUEUED_FRAMES, largest_bytes
        probe_when_idle(socket)
        if self._secret:
            socket.curve_server, socket.curve_secretkey = True, self._secret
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
        if self._authenticator:
            self._authenticator.stop()
        self._context.destroy(linger=300)

    def publish(self, event: Event) -> None:
        topic, content = event
        self._collect()
        self._events.send_multipart([topic.encode(), json.dumps(content).encode()])

    def step(self, station: Station, command_queue: CommandQueue) -> None:
        """Wait briefly for traffic and deal with it. Frames stay queued while the station does not listen."""
        sources: list[Any] = [command_queue.bell.fileno(), self._commands, *[self._frames] * station.listening]
        self._collect()
        waiting = dict(zmq.zmq_poll([(source, _POLLIN) for source in sources], 0 if self._requests else _IDLE_MS))
        if not self._requests:  # the first request ends the wait, unless the whole process stood still
            self._empty_at = min(time.perf_counter(), self._empty_at + _IDLE_MS / 1000)
        self._collect()
        if sources[0] in waiting:
            command_queue.serve()
        for _ in range(len(self._requests)):
            self._answer(station)
        station.collect()  # after the commands, one of which may spoil the verdict
        if self._frames in waiting and station.listening:
            until = time.perf_counter() + (_BURST_S if station.intake.open_part else _SHORT_BURST_S)
            while self._take_frames(station, until) > _FLOOD and time.perf_counter() < until:
                time.sleep(_GATHER_S)
        self._watch(station)
        station.tick()

    def _take_frames(self, station: Station, until: float) -> int:
        """How many were taken; 0 if the station has something else to do now."""
        worker, count = station.worker, 0
        while time.perf_counter() < until:
            frames, other = self._frames_in_a_row()
            if frames:
                station.take_frames(frames)
                count += len(frames)
            if other:
                station.take(other)
            if other and not isinstance(other, Garbled):
                self._floor = None
                if not (station.listening and station.intake.open_part):
                    return 0
            elif worker.handed != worker.heeded and (worker.done != worker.heeded or not station.listening):
                return 0
            elif not other and len(frames) < _FRAMES_AT_ONCE:
                break
        return count

    def _frames_in_a_row(self) -> tuple[list[Frame], Message | None]:
        """Some of those that are queued, and the other message that ended the row, if one did."""
        frames: list[Frame] = []
        for _ in range(_FRAMES_AT_ONCE):
            if not isinstance(message := self._next_message(), Frame):
                return frames, message
            frames.append(message)
        return frames, None

    def _next_message(self) -> Message | None:
        try:
            head = last = self._frames.recv(_NOBLOCK, False)
        except zmq.Again:
            return None
        rest: list[memoryview] = []
        while last.more:
            last = self._frames.recv(0, False)
            if len(rest) < 2:  # enough to tell that there are too many
                rest.append(last.buffer.toreadonly())
        return parse(head.bytes, rest)

    def _collect(self) -> None:
        """Take requests in, with how long each may have waited unread, as it does while frames are taken.

        This precedes whatever goes out, so that a trigger which follows from it is known to be fresh.
        """
        while len(self._requests) < _COMMANDS_IN_TURN:
            now = time.perf_counter()
            try:
                parts = self._commands.recv_multipart(_NOBLOCK)
            except zmq.Again:
                self._empty_at = now
                return
            self._requests.append((parts, Origin("zeromq", now, now - self._empty_at)))

    def _answer(self, station: Station) -> None:
        (*envelope, raw), origin = self._requests.popleft()
        try:
            request = json_object(raw)
        except ValueError as error:
            reply = refusal(Refusal.BAD_REQUEST, f"the request is {error}")
        else:
            if self._only_looking and str(request.get("command")) not in LOOKING:
                advice = "set security.secret_key and allowed_keys, or allow_insecure"
                reply = refusal(Refusal.NOT_ALLOWED, f"an unprotected socket beyond loopback only reports; {advice}")
            else:
                reply = answer(station, request, origin)
        self._collect()
        self._commands.send_multipart([*envelope, json.dumps(reply).encode()])

    def _watch(self, station: Station) -> None:
        """ZeroMQ bounds neither the senders nor the parts of a message, so what it queues shows only as memory."""
        if self._allowed and self._allowed.refused > self._refused:
            self._refused = self._allowed.refused
            station.alarms.say("access_refused", "a ZeroMQ client's key is not among security.allowed_keys")
        if station.worker.load:  # its arrays are no queue
            self._floor = None if station.owed else self._floor
            return
        used, limit_mb = self._process.memory_info().rss, station.settings.queued_mb
        if self._floor is None or station.profile_store.loading:
            self._floor = used
        if used - self._floor > limit_mb * 1e6:
            detail = f"senders queued more than queued_mb = {limit_mb:g}, so all that was queued is dropped"
            station.alarms.say("overloaded", detail)
            station.shed(Finding(Reason.OVERLOADED, detail), self.waiting(_DRAIN_S))
            self._reopen_frames()
            self._floor = None

    def _reopen_frames(self) -> None:
        self._frames.close(linger=0)
        until = time.perf_counter() + 5 * _DRAIN_S
        while True:
            time.sleep(0.02)  # another thread frees the port
            try:
                self._frames = self._bind(zmq.PULL, self.endpoints.frames, _LARGEST_PART)
                return
            except InputError:
                if time.perf_counter() > until:
                    raise

    def waiting(self, seconds: float) -> Iterator[Message]:
        """The messages that are queued on the frame socket, for so long at most."""
        until = time.perf_counter() + seconds
        while time.perf_counter() < until and (message := self._next_message()):
            yield message

    def last_messages(self) -> Iterator[Message]:
        """What senders have handed over by now, some of which is still on its way through the network."""
        until = time.perf_counter() + _DRAIN_S
        while time.perf_counter() < until and not self._frames.closed and self._frames.poll(_IDLE_MS):
            yield from self.waiting(_BURST_S)
