"""The register table of `docs/modbus.md`. Values of 32 bits have their high word first."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from enum import IntFlag
from typing import NamedTuple

from edge.contract import IndicationJson, StationStatus, StoredResult
from edge.links.numbers import REASONS, ROLES, STATES, VERDICTS, number, worst_first

VERSION = 1
BITS_AT, RESULT_AT, INDICATIONS_AT, OUTPUTS = 2, 12, 45, 125
INPUTS_AT, INPUTS = 200, 29
MESSAGES_AT, MESSAGES = 300, 125
ALL_MESSAGES = 65_535
CONTROL_AT, HEARTBEAT_AT = INPUTS_AT, INPUTS_AT + 1
_ID_BYTES = 40
_MOST_SCORE = 32_767  # so that a PLC which reads it as signed never takes a high score for a low one
_INDICATION = struct.Struct(">3i4H")
_MOST_INDICATIONS = 2 * (OUTPUTS - INDICATIONS_AT) // _INDICATION.size


class Status(IntFlag):
    READY = 1 << 0
    BUSY = 1 << 1
    PART_MAY_MOVE = 1 << 2
    TRIGGER_ACCEPTED = 1 << 3
    TRIGGER_REFUSED = 1 << 4
    RESULT_VALID = 1 << 5
    BUFFER_OVERRUN = 1 << 6
    HALTED = 1 << 7
    ERROR = 1 << 8
    MESSAGE = 1 << 9
    PLC_ALIVE = 1 << 10
    UNACKNOWLEDGED = 1 << 11
    ACCEPTS_TRIGGER = 1 << 12


class Control(IntFlag):
    TRIGGER = 1 << 0
    HEATED = 1 << 1
    HEATING_FAULT = 1 << 2
    ABORT = 1 << 3
    HALT = 1 << 4
    RESET = 1 << 5
    RELOAD = 1 << 6
    KEEP_RAW = 1 << 7


class Inputs(NamedTuple):
    control: int
    heartbeat: int
    acknowledged: int
    profile: int
    face: int
    part_number: int
    part_id: bytes
    message: int

    @classmethod
    def of(cls, registers: Sequence[int]) -> Inputs:
        return cls(*struct.unpack(f">2HI2HI{_ID_BYTES}sH", struct.pack(f">{INPUTS}H", *registers)))

    @property
    def part(self) -> str:
        """Latin-1 holds any bytes, so the PLC reads back just what it wrote."""
        text = self.part_id.partition(b"\0")[0].decode("latin-1").rstrip(" ")
        return text or (str(self.part_number) if self.part_number else "")


def _words(packed: bytes, count: int) -> list[int]:
    return list(struct.unpack(f">{count}H", packed.ljust(2 * count, b"\0")))


def _scaled(value: float, factor: float, least: int, most: int) -> int:
    return most if math.isnan(value) else round(min(max(value * factor, least), most))


def _profile_number(status: StationStatus, name: str | None) -> int:
    return status["profiles"].index(name) + 1 if name in status["profiles"] else 0


def status_registers(status: StationStatus, bits: Status, heartbeat: int, refusal: int) -> list[int]:
    packed = struct.pack(
        ">8HI2H",
        VERSION,
        heartbeat % 65_536,
        bits,
        number(STATES, status["state"]),
        refusal,
        _profile_number(status, status["profile"]),
        len(status["profiles"]),
        min(status["last_seq"] - status["acknowledged"], 65_535),
        status["last_seq"] % 2**32,
        next((message["number"] for message in status["messages"]), 0),
        len(status["messages"]),
    )
    return _words(packed, RESULT_AT)


def message_registers(status: StationStatus) -> list[int]:
    """One for each message, at its number."""
    states = {each["number"]: each["active"] | (not each["acknowledged"]) << 1 for each in status["messages"]}
    return [states.get(number, 0) for number in range(MESSAGES)]


def _packed(indication: IndicationJson) -> bytes:
    place_mm = indication["x_mm"], indication["y_mm"], indication["z_mm"]
    class_number: int = indication.get("class_number", 0)
    return _INDICATION.pack(
        *(_scaled(mm, 1000, -(2**31), 2**31 - 1) for mm in place_mm),
        _scaled(indication["size_mm"], 100, 0, 65_535),
        _scaled(indication["snr"], 1, 0, 65_535),
        number(ROLES, indication["role"]),
        class_number,
    )


def result_registers(status: StationStatus, result: StoredResult | None) -> list[int]:
    if result is None:
        return [0] * (OUTPUTS - RESULT_AT)
    part, indications, score = result["part"], worst_first(result), result.get("score")
    reasons = [number(REASONS, reason) for reason in result["reasons"]] + [0, 0]
    head = struct.pack(
        f">I9HI{_ID_BYTES}s",
        result["seq"] % 2**32,
        number(VERDICTS, result["verdict"]),
        *reasons[:2],
        _profile_number(status, result["profile"]),
        min(sum(each["role"] == "defect" for each in indications), 65_535),
        min(len(indications), 65_535),
        result["early"] | (len(part) > _ID_BYTES) << 1,
        _scaled(score or 0, 1000, 0, _MOST_SCORE),
        score is not None,
        int(part) if part.isascii() and part.isdecimal() and int(part) < 2**32 else 0,
        part.encode("latin-1", "replace"),
    )
    listed = b"".join(map(_packed, indications[:_MOST_INDICATIONS]))
    return _words(head, INDICATIONS_AT - RESULT_AT) + _words(listed, OUTPUTS - INDICATIONS_AT)
