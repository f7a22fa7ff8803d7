"""The soak's line controller on Modbus, whose link fails. It triggers each part while the last is being judged."""

from __future__ import annotations

import itertools
import socket
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass

from edge.benchmarks.soak_controller import PATIENCE_S
from edge.benchmarks.soak_count import Ledger
from edge.links.addresses import Address
from edge.links.modbus.registers import INDICATIONS_AT, INPUTS, INPUTS_AT, Control, Status
from edge.links.numbers import VERDICTS
from edge.station.refusal import Refusal

# The write is held up; the connection is closed before it, or after it; it is left open, as by a power cut.
OUTAGES = "held", "closed", "unanswered", "abandoned"
_SCAN_S = 0.01
_ANSWERED = Status.TRIGGER_ACCEPTED | Status.TRIGGER_REFUSED
_WRITE = struct.Struct(">B2HB2HI2HI40sH")  # function 16, and all of the inputs
_READ = struct.pack(">B2H", 3, 0, INDICATIONS_AT)
_OUTPUTS = struct.Struct(">6xH2xH14xIH20x40s")  # after the function and the length: bits, refusal, seq, verdict, part


@dataclass
class Outage:
    kind: str
    seconds: float
    scans: int  # until it comes; at 0 it waits for the write that carries a trigger


class Plc:
    """A trigger that is held up for more than `tolerated_s` must not lead to a pass."""

    def __init__(self, address: Address, tolerated_s: float) -> None:
        self._address, self._tolerated_s = address, tolerated_s
        self._taken: list[tuple[int, str, str]] = []
        self.ledger = Ledger(taken=self._taken)
        self.outages: list[Outage] = []  # that are to come
        self._socket: socket.socket | None = None
        self._abandoned: list[socket.socket] = []
        self._control, self._part, self._acknowledged, self._scans = Control(0), "", 0, 0
        self._given_at: float | None = None  # of a trigger that no write has carried yet
        self._bits, self._refusal = Status(0), 0

    def close(self) -> None:
        self._disconnect()
        for each in self._abandoned:
            each.close()

    def run(self, number: int, recording: int) -> None:
        """A part whose trigger is refused comes again under another id, so that a result for the first would show."""
        for attempt in itertools.count():
            self._wait(lambda: Status.ACCEPTS_TRIGGER in self._bits and not self._bits & _ANSWERED)
            self._control, self._part = Control.TRIGGER, f"P{number}.{attempt}-{recording}"
            self._given_at = time.perf_counter()
            self._wait(lambda: self._bits & _ANSWERED)
            self._control = Control(0)
            if Status.TRIGGER_ACCEPTED in self._bits:
                self.ledger.started.append(self._part)
                return self._wait(lambda: Status.PART_MAY_MOVE in self._bits)
            if self._refusal == Refusal.RESTARTED:
                self.ledger.unsure.append(self._part)

    def settle(self) -> None:
        """Wait for all results, and take them."""
        self._wait(lambda: Status.READY in self._bits and not self._bits & (Status.BUSY | Status.RESULT_VALID))

    def _wait(self, condition: Callable[[], object]) -> None:
        until = time.perf_counter() + PATIENCE_S
        while not (self._scan() and condition()):
            if time.perf_counter() > until:
                raise TimeoutError(f"the station stands still after the part {self._part}, at {self._bits!r}")
            time.sleep(_SCAN_S)

    def _scan(self) -> bool:
        """Write, read, and take a result. Says whether the link worked."""
        self._scans += 1
        inputs = self._control, self._scans % 65_536, self._acknowledged, 0, 0, 0, self._part.encode(), 0
        try:
            self._write(_WRITE.pack(16, INPUTS_AT, INPUTS, 2 * INPUTS, *inputs))
            self._send(_READ)
            outputs = self._receive(_READ[0])
        except OSError:
            self._disconnect()
            return False
        bits, self._refusal, seq, verdict, part = _OUTPUTS.unpack(outputs)
        self._bits = Status(bits)
        if Status.RESULT_VALID in self._bits:
            result = seq, part.rstrip(b"\0").decode("latin-1"), VERDICTS[verdict - 1]
            if [result] != self._taken[-1:]:  # it shows until the station has the acknowledgement
                self._taken.append(result)
            self._acknowledged = seq
        return True

    def _write(self, request: bytes) -> None:
        outage = self._due_outage()
        if outage and outage.kind != "unanswered":
            if outage.kind == "abandoned" and self._socket:
                self._abandoned.append(self._socket)
                self._socket = None
            elif outage.kind == "closed":
                self._disconnect()
            time.sleep(outage.seconds)
        if self._given_at is not None and time.perf_counter() - self._given_at > self._tolerated_s:
            self.ledger.late.add(self._part)
        self._given_at = None
        self._send(request)
        if outage and outage.kind == "unanswered":
            self._disconnect()
            time.sleep(outage.seconds)
            raise ConnectionError("the answer is lost")
        self._receive(request[0])

    def _due_outage(self) -> Outage | None:
        if not self.outages:
            return None
        first = self.outages[0]
        if self._given_at is not None or first.scans:
            first.scans -= 1
            if first.scans <= 0:
                return self.outages.pop(0)
        return None

    def _send(self, request: bytes) -> None:
        if self._socket is None:
            self._socket = socket.create_connection(self._address, PATIENCE_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._socket.getsockname() == self._socket.getpeername():  # TCP allows it while the port is free
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("2i", 1, 0))
                raise ConnectionError("connected to itself")
        self._socket.sendall(struct.pack(">3HB", 0, 0, len(request) + 1, 1) + request)

    def _receive(self, function: int) -> bytes:
        (size,) = struct.unpack(">4xHx", self._exactly(7))
        if (reply := self._exactly(size - 1))[0] != function:
            raise RuntimeError(f"the station answered function {function} with {reply.hex()}")
        return reply

    def _exactly(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (self._socket and (more := self._socket.recv(size - len(data)))):
                raise ConnectionError("the station has closed the connection")
            data += more
        return data

    def _disconnect(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None
