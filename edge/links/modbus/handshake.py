"""Turns the levels and counters that a PLC writes into the station's commands, and the station into registers."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from edge.contract import Json, StationStatus
from edge.links.modbus import registers
from edge.links.modbus.registers import (
    ALL_MESSAGES,
    BITS_AT,
    CONTROL_AT,
    HEARTBEAT_AT,
    INPUTS,
    INPUTS_AT,
    RESULT_AT,
    Control,
    Inputs,
    Status,
)
from edge.station.alarms.catalogue import NUMBERS
from edge.station.command_queue import CommandQueue
from edge.station.commands import refusal
from edge.station.inputs.messages import Origin
from edge.station.refusal import Refusal
from edge.station.time_zero import ControlWrites

_BEATS_PER_S = 4
_MESSAGE_CODES = {number: code for code, number in NUMBERS.items()} | {ALL_MESSAGES: None}


def _levels(status: StationStatus) -> Status:
    """The bits that repeat a flag of the status."""
    levels = {
        Status.READY: status["ready"],
        Status.BUSY: status["busy"],
        Status.PART_MAY_MOVE: status["part_may_move"],
        Status.BUFFER_OVERRUN: status["overrun"],
        Status.HALTED: status["halted"],
        Status.PLC_ALIVE: status["plc_alive"],
        Status.ACCEPTS_TRIGGER: status["accepts_trigger"],
    }
    return Status(sum(bit for bit, high in levels.items() if high))


class Handshake:
    """One thread uses it. It never waits for the station."""

    def __init__(self, command_queue: CommandQueue) -> None:
        self._command_queue = command_queue
        self.inputs = [0] * INPUTS
        self._control: Control | None = None  # as last written
        self._trigger: Future[Json] | None = None  # for as long as its bit is high
        self._asked_trigger: Future[Json] | None = None  # the last one, even if its bit has fallen
        self._command: Future[Json] | None = None  # the last one that can be refused
        self._measurement: str | None = None  # of the last trigger
        self._message: int | None = None  # as last written
        self._fault: Future[Json] | None = None  # the last report of that bit
        self._writes = ControlWrites()
        self._profile = self._shown = self._acknowledging = self._heartbeat = 0

    def read(self, address: int, count: int) -> list[int]:
        """All the outputs. Notes which result the PLC has seen, if it reads those `count` from `address`."""
        # The answer first: once it is there, the look shows its effect.
        pending = self._asked_trigger is not None and not self._asked_trigger.done()
        reply = self._trigger.result() if self._trigger and not pending else None
        command = self._command.result() if self._command and self._command.done() else None
        look, alive = self._command_queue.look, self._command_queue.alive
        status = look.shown(alive)
        bits = _levels(status)
        bits |= Status.ERROR * (status["state"] == "error") | Status.RESULT_VALID * (look.oldest is not None)
        bits |= Status(Status.MESSAGE * any(each["active"] for each in status["messages"]))
        bits |= Status(Status.UNACKNOWLEDGED * any(not each["acknowledged"] for each in status["messages"]))
        if reply:
            bits |= Status.TRIGGER_ACCEPTED if reply["ok"] else Status.TRIGGER_REFUSED
        if pending:
            bits &= ~(Status.READY | Status.ACCEPTS_TRIGGER | Status.PART_MAY_MOVE)
        if address <= BITS_AT < address + count:
            self._writes.shown(Status.ACCEPTS_TRIGGER in bits, self._command_queue.clock())
        if alive:
            self._heartbeat = int(self._command_queue.clock() * _BEATS_PER_S)
        refused = next((Refusal[each["code"].upper()] for each in (reply, command) if each and not each["ok"]), 0)
        if look.oldest and address <= RESULT_AT + 1 < address + count:
            self._shown = look.oldest["seq"]
        head = registers.status_registers(status, bits, self._heartbeat, refused)
        return head + registers.result_registers(status, look.oldest)

    def write(self, address: int, values: Sequence[int], arrived: float) -> list[Future[Json]]:
        """Gives the answers to the commands that came of it. `arrived` is on the station's clock."""
        origin = Origin("modbus", arrived)
        self.inputs[address - INPUTS_AT : address - INPUTS_AT + len(values)] = values
        inputs, ask, asked = Inputs.of(self.inputs), partial(self._command_queue.ask, origin), []
        if address <= HEARTBEAT_AT < address + len(values):
            ask(command="heartbeat", count=inputs.heartbeat)
        # Only a result that was read: a number left over from another journal must not take one away unseen.
        if inputs.acknowledged == self._shown % 2**32 and self._shown > self._acknowledging:
            self._acknowledging = self._shown
            asked.append(ask(command="acknowledge", seq=self._shown))
        if inputs.profile != self._profile:
            self._profile = inputs.profile
            self._command = ask(command="select", profile_number=inputs.profile) if inputs.profile else None
        if address + len(values) == INPUTS_AT + INPUTS:
            asked += self._acknowledge_message(inputs.message)
        if address == CONTROL_AT:
            writes = self._writes
            writes.written(inputs.control, arrived)
            if writes.cyclic or len(values) > 1:  # else the control word may be written only when it changes
                origin = replace(origin, given_after=writes.risen_after, cyclic=writes.cyclic)
            asked += self._edges(inputs, origin)
        return asked + [each for each in (self._command, self._trigger) if each]

    def _acknowledge_message(self, number: int) -> list[Future[Json]]:
        before, self._message = self._message, number
        wanted = before not in (None, number) and number in _MESSAGE_CODES
        return [self._command_queue.ask(command="acknowledge_message", code=_MESSAGE_CODES[number])] if wanted else []

    def _edges(self, inputs: Inputs, origin: Origin) -> list[Future[Json]]:
        control, before, ask = Control(inputs.control), self._control, partial(self._command_queue.ask, origin)
        self._control = control
        if before is None:
            before = control & ~Control.HALT  # what is high at the first write may have been so for hours
            if Control.TRIGGER in control:
                self._trigger = Future()
                self._trigger.set_result(refusal(Refusal.RESTARTED, "the trigger was high when the daemon started"))
        risen, asked = control & ~before, []
        if Control.ABORT in risen:
            asked.append(ask(command="abort"))
        if Control.HALT in control:
            if Control.HALT in risen or not self._command_queue.look.status["halted"]:  # another link may have reset it
                asked.append(ask(command="halt"))
        elif Control.RESET in risen:
            self._writes.cyclic = False  # a controller shows it again at once
            asked.append(ask(command="reset"))
        untold = self._fault is None or (self._fault.done() and not self._fault.result()["ok"])
        if untold or Control.HEATING_FAULT in control ^ before:
            self._fault = ask(command="generator", fault=Control.HEATING_FAULT in control)
            asked.append(self._fault)
        if Control.RELOAD in risen:
            self._command = ask(command="reload")
        if Control.TRIGGER in risen:
            self._begin(inputs, origin)
        elif Control.TRIGGER not in control:
            self._trigger = None
        if Control.HEATED in risen and self._measurement:
            asked.append(ask(command="feedback", measurement=self._measurement, excited=True))
        return asked

    def _begin(self, inputs: Inputs, origin: Origin) -> None:
        self._measurement, self._command = uuid.uuid4().hex, None
        self._trigger = self._asked_trigger = self._command_queue.ask(
            origin,
            command="trigger",
            measurement=self._measurement,
            part=inputs.part,
            profile_number=inputs.profile,
            face_number=inputs.face,
            keep_raw=bool(inputs.control & Control.KEEP_RAW),
        )
