"""Line controllers, each written from one release's manual, drive today's daemon over every link.

They stand for programs in plants, so they never change, and their numbers and names are the manuals', not the code's.
The manuals are those of the commits c4febeb (0.1.0), and 176f089 and 0f8fd5a (0.2.0), whose handshakes are the same.
The function block that came with 0.2.0 is today's, which `tests/links/test_function_block.py` runs.
Every verdict is held back until the controller has seen the station at work on it.
"""

import socket
import struct
import uuid
from collections import namedtuple
from contextlib import closing

import pytest
from asyncua import sync, ua

from tests.parts import PAIR, SMALL, filmed, write_profile
from tests.system.held_daemon import HeldDaemon
from tests.waiting import PATIENCE_S, START_S, until

PASS, FAIL = 1, 2
GOOD, BAD = 1, 2  # the parts' numbers. A bad part that takes the verdict before its own is let through.
Signals = namedtuple("Signals", "ready accepts_trigger busy may_move valid seq verdict part")


class Modbus:
    def __init__(self, daemon):
        host, _, port = daemon.addresses["modbus"].rpartition(":")
        self._socket = socket.create_connection((host, int(port)), PATIENCE_S)
        self._replies = self._socket.makefile("rb")
        self.write(200, 0)

    def close(self):
        self._replies.close()
        self._socket.close()

    def _call(self, request):
        self._socket.sendall(struct.pack(">3HB", 1, 0, len(request) + 1, 1) + request)
        reply = self._replies.read(struct.unpack(">4xHx", self._replies.read(7))[0] - 1)
        assert reply[0] == request[0]
        return reply

    def write(self, at, *values):
        self._call(struct.pack(f">B2HB{len(values)}H", 16, at, len(values), 2 * len(values), *values))

    def registers(self):
        table = struct.unpack(">2x125H", self._call(struct.pack(">B2H", 3, 0, 125)))
        assert table[0] == 1
        return table

    def read(self):
        table = self.registers()
        return Signals(*(bool(table[2] >> bit & 1) for bit in (0, 12, 1, 2, 5)), table[13], table[14], table[24])

    def trigger(self, part):
        self.write(206, 0, part)
        self.write(200, 1)
        assert until(lambda: self.registers()[2] >> 3 & 3) == 1
        self.write(200, 0)

    def acknowledge(self, seq):
        self.write(202, 0, seq)
        until(lambda: self.read().seq != seq)


class OpcUa:
    NAMES = "Ready AcceptsTrigger Busy PartMayMove ResultValid ResultSeq ResultVerdictNumber ResultPart"

    def __init__(self, daemon):
        self.client = sync.Client(f"opc.tcp://{daemon.addresses['opcua']}", timeout=PATIENCE_S)
        self.client.connect()
        self.nodes = [self.client.get_node(f"ns=2;s=Station.{name}") for name in self.NAMES.split()]

    def close(self):
        self.client.disconnect()

    def _call(self, method, *arguments):
        assert self.client.get_node("ns=2;s=Station").call_method(f"2:{method}", *arguments)[0] == 0

    def read(self):
        *signals, part = self.client.read_values(self.nodes)
        return Signals(*signals, int(part or 0))

    def trigger(self, part):
        self._call("StartSingleJob", str(part), "", "", measurement := uuid.uuid4().hex, False)
        self._call("ReportHeating", measurement, True)

    def acknowledge(self, seq):
        self._call("AcknowledgeResults", ua.Variant(seq, ua.VariantType.UInt32))


class ZeroMq:
    def __init__(self, daemon):
        self._client = daemon.client(PATIENCE_S)
        self.close = self._client.close

    def read(self):
        status = self._client.status()
        flags = [status[key] for key in ("ready", "accepts_trigger", "busy", "part_may_move")]
        if status["last_seq"] == status["acknowledged"]:
            return Signals(*flags, False, 0, 0, 0)
        result = self._client.command("results", after=status["acknowledged"])["results"][0]
        verdict = ("pass", "fail", "invalid").index(result["verdict"]) + 1
        return Signals(*flags, True, result["seq"], verdict, int(result["part"]))

    def trigger(self, part):
        self._client.command("trigger", part=str(part))

    def acknowledge(self, seq):
        self._client.command("acknowledge", seq=seq)


class Line:
    """The camera and the passing of time. Both move on only while the controller waits."""

    def __init__(self, daemon, client):
        self.daemon, self.client, self.holding = daemon, client, False
        self._judging = 0  # scans for which the controller has seen it

    def wait(self, link, condition):
        def scan():
            if condition(signals := link.read()):
                return signals
            self.move_on()

        return until(scan, self.client.status)

    def move_on(self):
        status = self.client.status()
        self._judging = self._judging + 1 if status["busy"] and status["part_may_move"] else 0
        if trigger := status["trigger"]:
            self._film(trigger)
        elif self._judging > 1 and not self.holding:
            self.daemon.hold.unlink(missing_ok=True)

    def _film(self, trigger):
        client, (frames, times, _) = self.client, filmed(PAIR if int(trigger["part"]) == BAD else ())
        self.daemon.hold.touch()
        measurement = client.start("", None, frames.shape[1:], frames.dtype, trigger=trigger["measurement"])
        for t, frame in zip(times, frames, strict=True):
            client.send_frame(measurement, t, frame)
        client.end(measurement)
        until(lambda: client.status()["part_may_move"])


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    options = "--modbus", "127.0.0.1:0", "--opcua", "127.0.0.1:0", "--timeout", str(PATIENCE_S)
    with HeldDaemon([write_profile(folder / "small.toml", SMALL)], folder, *options) as daemon:
        yield daemon


@pytest.fixture
def line(daemon):
    with daemon.client(PATIENCE_S) as client:
        client.wait_ready(START_S)
        yield Line(daemon, client)
        daemon.hold.unlink(missing_ok=True)
        client.command("abort")
        client.command("acknowledge", seq=client.status()["last_seq"])


@pytest.fixture(scope="module", params=[Modbus, OpcUa, ZeroMq])
def link(request, daemon):
    with closing(request.param(daemon)) as link:
        yield link


def take_results(line, link, count):
    verdicts = {}
    for _ in range(count):
        shown = line.wait(link, lambda signals: signals.valid)
        verdicts[shown.part] = shown.verdict
        link.acknowledge(shown.seq)
    return verdicts


def test_0_1_0_reads_the_verdict_when_ready_rises(line, link):
    for part, verdict in ((GOOD, PASS), (BAD, FAIL)):
        line.wait(link, lambda signals: signals.ready)
        link.trigger(part)
        shown = line.wait(link, lambda signals: signals.ready)
        assert (shown.valid, shown.busy, shown.part, shown.verdict) == (True, False, part, verdict)
        link.acknowledge(shown.seq)


def test_0_1_0_subscribes_to_ready_and_has_the_verdict_by_then(line, daemon):
    class Subscriber(list):
        def datachange_notification(self, node, value, _):
            self.append((node.nodeid.Identifier.removeprefix("Station."), value))

    with closing(OpcUa(daemon)) as link:
        link.client.create_subscription(20, changes := Subscriber()).subscribe_data_change(link.nodes)
        until(lambda: len(changes) == len(link.nodes))
        changes.clear()
        link.trigger(BAD)
        line.wait(link, lambda _: ("Ready", True) in changes)
    shown = dict(changes[: changes.index(("Ready", True))])
    assert (shown["ResultValid"], shown["ResultPart"], shown["ResultVerdictNumber"]) == (True, str(BAD), FAIL)


def test_0_1_0_runs_the_structured_text_of_its_manual(line, daemon):
    waiting, good, out, phase = [GOOD, BAD], {}, [0] * 29, 0

    def scan():
        nonlocal phase
        out[1] += 1
        link.write(200, *out)
        table = link.registers()
        ready, _, may_move, accepted, refused, valid = (table[2] >> bit & 1 for bit in range(6))
        if phase == 0:
            out[0] = 0
            if waiting and ready and not accepted and not refused:
                out[0], out[7], phase = 1, waiting.pop(0), 1
        elif phase == 1 and (accepted or refused):
            out[0], phase = 0, 2
        elif phase == 2:
            out[0], phase = 2, 0 if may_move else 2
        if valid and list(table[12:14]) != out[2:4]:
            good[table[24]], out[2:4] = table[14] == PASS, table[12:14]
        line.move_on()
        return len(good) == 2

    with closing(Modbus(daemon)) as link:
        until(scan)
    assert good == {GOOD: True, BAD: False}


def test_0_2_0_moves_the_part_on_triggers_on_ready_and_takes_the_results_by_their_parts(line, link):
    for part in (GOOD, BAD):
        line.wait(link, lambda signals: signals.ready)
        link.trigger(part)
        line.wait(link, lambda signals: signals.may_move)
    assert take_results(line, link, 2) == {GOOD: PASS, BAD: FAIL}


def test_0_2_1_triggers_during_a_verdict(line, link):
    line.holding = True
    for part in (GOOD, BAD):
        line.wait(link, lambda signals: signals.accepts_trigger)
        link.trigger(part)
        assert not link.read().accepts_trigger
        shown = line.wait(link, lambda signals: signals.may_move)
        assert (shown.accepts_trigger, shown.ready, shown.busy, shown.valid) == (True, False, True, False)
    line.holding = False
    line.wait(link, lambda signals: signals.ready)
    assert take_results(line, link, 2) == {GOOD: PASS, BAD: FAIL}
