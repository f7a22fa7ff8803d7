"""A client's connections to the daemon, kept open and renewed when the daemon has vanished without closing them.

ZeroMQ's heartbeats tell that, but not on a socket whose queue may fill: a heartbeat waits behind the frames, so a
daemon that is only busy would lose them. They run on an idle connection, which speaks for the others.
"""

from __future__ import annotations

import time
import uuid

import zmq

from edge.links.endpoints import Endpoints

_BEAT_MS = 1000
_SILENCE_MS = 3000


def probe_when_idle(socket: zmq.Socket) -> None:
    """TCP's own probes, which a busy peer's system answers too. They end a connection whose peer is gone."""
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 1, 5, 5, 3


class _Watched:
    """A socket, and how often it has lost its connection."""

    def __init__(self, socket: zmq.Socket) -> None:
        self.socket, self.events, self._losses = socket, socket.context.socket(zmq.PAIR), 0
        socket.monitor(address := f"inproc://{uuid.uuid4().hex}", zmq.EVENT_DISCONNECTED)
        self.events.rcvhwm = 0  # a full queue would block all of the context's sockets
        self.events.connect(address)

    def losses(self) -> int:
        while self.events.poll(0):
            self.events.recv_multipart()
            self._losses += 1
        return self._losses

    def close(self, linger_ms: int) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
            self.events.close(0)
            self.socket.close(linger_ms)


class Connections:
    """`keys` are the daemon's public key and the client's secret one."""

    def __init__(self, endpoints: Endpoints, keys: tuple[bytes, bytes] | None, timeout_s: float) -> None:
        self._endpoints, self._keys, self._timeout_s = endpoints, keys, timeout_s
        self._context = zmq.Context()
        self._requests: zmq.Socket | None = None
        self._run: str | None = None
        self._open()

    def _open(self) -> None:
        self._frames, self._idle = _Watched(self._context.socket(zmq.PUSH)), _Watched(self._beating(zmq.DEALER))
        self.frames, self.results = self._frames.socket, self._context.socket(zmq.SUB)
        self.frames.sndhwm, self.frames.sndtimeo = 32, int(self._timeout_s * 1000)
        self.results.subscribe(b"result")
        self._excused = self._counted = 0  # the idle and the frame socket's losses at the last look
        self._connect(self.frames, self._endpoints.frames)
        self._connect(self.results, self._endpoints.events)
        self._connect(self._idle.socket, self._endpoints.commands)

    def _beating(self, kind: int) -> zmq.Socket:
        socket = self._context.socket(kind)
        socket.linger, socket.heartbeat_ivl, socket.heartbeat_timeout = 0, _BEAT_MS, _SILENCE_MS
        return socket

    def _connect(self, socket: zmq.Socket, endpoint: str) -> None:
        probe_when_idle(socket)
        if self._keys:
            socket.curve_serverkey, socket.curve_secretkey = self._keys
            socket.curve_publickey = zmq.curve_public(self._keys[1])
        try:
            socket.connect(endpoint)
        except zmq.ZMQError:
            self.close()
            raise ValueError(f"{endpoint!r} is no endpoint; one reads like {Endpoints().frames}") from None

    def renew_if_stale(self, run: str | None = None) -> None:
        """`run` is from the daemon's status. A frame socket that has noticed the loss itself keeps its queue."""
        lost, noticed = self._idle.losses() - self._excused, self._frames.losses() - self._counted
        run = run or self._run
        restarted = self._run not in (None, run)
        self._run, self._excused, self._counted = run, self._excused + lost, self._counted + noticed
        if max(lost, restarted) > noticed:
            self._frames.close(0)
            self._idle.close(0)
            self.results.close(0)
            self._open()

    def ask(self, request: bytes, timeout_s: float, repeatable: bool) -> bytes:
        """A `repeatable` request is sent once more if the connection is lost before its reply."""
        deadline, losses = time.perf_counter() + timeout_s, self._idle.losses()
        socket, self._requests = self._requests or self._request_socket(), None
        try:
            socket.send(request)
            while True:
                sources = [(each, zmq.POLLIN) for each in (socket, *[self._idle.events] * repeatable)]
                ready = dict(zmq.zmq_poll(sources, int(max(deadline - time.perf_counter(), 0) * 1000)))
                if socket in ready:
                    reply, self._requests = socket.recv(), socket
                    return reply
                if not ready:
                    raise TimeoutError(f"no daemon answers at {self._endpoints.commands}, or it wants other keys")
                if self._idle.losses() > losses:
                    socket.close()
                    socket, repeatable = self._request_socket(), False
                    socket.send(request)
        finally:
            if socket is not self._requests:  # a request that was given up must not reach a later daemon
                socket.close()

    def _request_socket(self) -> zmq.Socket:
        self._connect(socket := self._beating(zmq.REQ), self._endpoints.commands)
        return socket

    def close(self) -> None:
        linger_ms = int(min(self._timeout_s, 5) * 1000)
        self._frames.close(linger_ms)
        self._idle.close(0)
        self._context.destroy(linger=0)
