"""The names and types of the nodes, and the values that they take. Names are released: add, never change."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from asyncua import ua

from edge.contract import AlarmEntry, IndicationJson, StationStatus, StoredResult
from edge.links.numbers import REASONS, ROLES, STATES, VERDICTS, number, worst_first
from edge.station.refusal import Refusal

Source = TypeVar("Source")
NAMESPACE, NAMESPACE_INDEX, OBJECT = "urn:thermosaft:station", 2, "Station"
_STATE_WORDS = dict(zip(STATES, ("Preoperational", "Ready", "SingleExecution", "Halted", "Error"), strict=True))


def node_id(*names: str) -> ua.NodeId:
    return ua.NodeId(ua.String(".".join((OBJECT, *names))), ua.Int16(NAMESPACE_INDEX))


class Kind(NamedTuple):
    type: ua.VariantType
    empty: Any
    is_array: bool = False

    @property
    def array(self) -> Kind:
        return self._replace(empty=(), is_array=True)

    @property
    def rank(self) -> int:
        return ua.ValueRank.OneDimension if self.is_array else ua.ValueRank.Scalar

    def variant(self, value: Any = None) -> ua.Variant:
        value = self.empty if value is None else value
        fitted = [self._fit(each) for each in value] if self.is_array else self._fit(value)
        return ua.Variant(fitted, self.type, is_array=self.is_array)

    def _fit(self, value: Any) -> Any:
        """A value that cannot be encoded would spoil every response that it is part of."""
        if self.type == ua.VariantType.String:
            return str(value).encode("utf-8", "replace").decode()
        if self.type == ua.VariantType.UInt16:
            return min(max(int(value), 0), 65_535)
        if self.type == ua.VariantType.UInt32:
            return int(value) % 2**32
        return float(value) if self.type == ua.VariantType.Double else bool(value)


FLAG, TEXT, REAL = Kind(ua.VariantType.Boolean, False), Kind(ua.VariantType.String, ""), Kind(ua.VariantType.Double, 0)
CODE, COUNT = Kind(ua.VariantType.UInt16, 0), Kind(ua.VariantType.UInt32, 0)


class Value(NamedTuple, Generic[Source]):
    """`of` is a function and not a key, so that mypy checks the keys that it reads."""

    kind: Kind
    of: Callable[[Source], Any]

    def variant(self, source: Source | None) -> ua.Variant:
        return self.kind.variant(None if source is None else self.of(source))


def refusal_number(code: str | None) -> int:
    return Refusal[code.upper()] if code else 0


def _messages(kind: Kind, of: Callable[[AlarmEntry], object]) -> Value[StationStatus]:
    return Value(kind.array, lambda status: [of(each) for each in status["messages"]])


def _indications(kind: Kind, of: Callable[[IndicationJson], float | str]) -> Value[StoredResult]:
    return Value(kind.array, lambda result: [of(each) for each in worst_first(result)])


STATUS: dict[str, Value[StationStatus]] = {
    "State": Value(TEXT, lambda status: _STATE_WORDS[status["state"]]),
    "StateNumber": Value(CODE, lambda status: number(STATES, status["state"])),
    "Ready": Value(FLAG, lambda status: status["ready"]),
    "NotReadyReason": Value(TEXT, lambda status: status["not_ready"]),
    "NotReadyReasonNumber": Value(CODE, lambda status: refusal_number(status["not_ready"])),
    "Busy": Value(FLAG, lambda status: status["busy"]),
    "PartMayMove": Value(FLAG, lambda status: status["part_may_move"]),
    "Halted": Value(FLAG, lambda status: status["halted"]),
    "Part": Value(TEXT, lambda status: status["part"]),
    "Measurement": Value(TEXT, lambda status: status["measurement"]),
    "Profiles": Value(TEXT.array, lambda status: status["profiles"]),
    "Profile": Value(TEXT, lambda status: status["profile"]),
    "LastSeq": Value(COUNT, lambda status: status["last_seq"]),
    "WaitingResults": Value(COUNT, lambda status: max(status["last_seq"] - status["acknowledged"], 0)),
    "Overrun": Value(FLAG, lambda status: status["overrun"]),
    "MessageCodes": _messages(TEXT, lambda each: each["code"]),
    "MessageNumbers": _messages(CODE, lambda each: each["number"]),
    "MessageCategories": _messages(TEXT, lambda each: each["category"]),
    "MessageTitles": _messages(TEXT, lambda each: each["title"]),
    "MessageActions": _messages(TEXT, lambda each: each["action"]),
    "MessagesActive": _messages(FLAG, lambda each: each["active"]),
    "MessagesAcknowledged": _messages(FLAG, lambda each: each["acknowledged"]),
    "MessageTexts": _messages(TEXT, lambda each: each["text"]),
    "PlcAlive": Value(FLAG, lambda status: status["plc_alive"]),
    "Software": Value(TEXT, lambda status: status["software"]),
    "AcceptsTrigger": Value(FLAG, lambda status: status["accepts_trigger"]),
}
RESULT: dict[str, Value[StoredResult]] = {
    "ResultVerdict": Value(TEXT, lambda result: result["verdict"]),
    "ResultVerdictNumber": Value(CODE, lambda result: number(VERDICTS, result["verdict"])),
    "ResultPart": Value(TEXT, lambda result: result["part"]),
    "ResultMeasurement": Value(TEXT, lambda result: result["measurement"]),
    "ResultProfile": Value(TEXT, lambda result: result["profile"]),
    "ResultProfileHash": Value(TEXT, lambda result: result["profile_hash"]),
    "ResultSoftware": Value(TEXT, lambda result: result["software"]),
    "ResultReasons": Value(TEXT.array, lambda result: result["reasons"]),
    "ResultReasonNumbers": Value(CODE.array, lambda result: [number(REASONS, each) for each in result["reasons"]]),
    "ResultEarly": Value(FLAG, lambda result: result["early"]),
    "ResultDefectCount": Value(COUNT, lambda result: sum(each["role"] == "defect" for each in result["indications"])),
    "ResultIndicationCount": Value(COUNT, lambda result: len(result["indications"])),
    "ResultXMm": _indications(REAL, lambda each: each["x_mm"]),
    "ResultYMm": _indications(REAL, lambda each: each["y_mm"]),
    "ResultZMm": _indications(REAL, lambda each: each["z_mm"]),
    "ResultSizeMm": _indications(REAL, lambda each: each["size_mm"]),
    "ResultSnr": _indications(REAL, lambda each: each["snr"]),
    "ResultRoleNumbers": _indications(CODE, lambda each: number(ROLES, each["role"])),
    "ResultClasses": _indications(TEXT, lambda each: each.get("class", "")),
    "ResultClassNumbers": _indications(CODE, lambda each: each.get("class_number", 0)),
    "ResultConfidences": _indications(REAL, lambda each: each.get("confidence", 0)),
    "ResultJson": Value(TEXT, json.dumps),
    "ResultScore": Value(REAL, lambda result: result.get("score")),
    "ResultHasScore": Value(FLAG, lambda result: result.get("score") is not None),
}
# These vouch for the others: they are cleared before those change, and set after.
SEAL: dict[str, Value[StoredResult]] = {
    "ResultSeq": Value(COUNT, lambda result: result["seq"]),
    "ResultValid": Value(FLAG, lambda _: True),
}
HEARTBEAT, PLC_HEARTBEAT = "Heartbeat", "PlcHeartbeat"
VARIABLES = {name: value.kind for name, value in (STATUS | RESULT | SEAL).items()} | {
    HEARTBEAT: COUNT,
    PLC_HEARTBEAT: COUNT,
}
