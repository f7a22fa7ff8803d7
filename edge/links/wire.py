"""Reads the messages of the frame socket. Nothing that arrives can make it raise."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from edge.station.messages import End, Frame, Garbled, Message, Start

MAX_HEADER_BYTES = 16_384
MAX_TEXT = 200
_DTYPES: dict[str, np.dtype] = {"uint16": np.dtype("<u2"), "float32": np.dtype("<f4")}


def json_object(raw: bytes) -> dict[str, Any]:
    """Raises ValueError, with the cause."""
    if len(raw) > MAX_HEADER_BYTES:
        raise ValueError(f"{len(raw)} bytes of JSON; allowed: {MAX_HEADER_BYTES}")
    try:
        value = json.loads(raw.rstrip(b"\0") if raw[:2].count(0) == 0 else raw)
    except RecursionError:
        raise ValueError("JSON that is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"not JSON: {error}") from None
    if not isinstance(value, dict):
        raise ValueError("not a JSON object")
    return value


def whole(value: Any) -> int | None:
    """Many JSON libraries write 7 as 7.0."""
    if type(value) is float and value.is_integer():
        value = int(value)
    return value if type(value) is int and value >= 0 else None


def _text(value: Any) -> str | None:
    """Ids are text, though a controller may count its parts."""
    text = str(value) if type(value) in (str, int) else None
    return text if text is not None and len(text) <= MAX_TEXT else None


def _number(value: Any) -> float | None:
    return float(value) if type(value) is float or (type(value) is int and abs(value) < 1 << 63) else None


def _scale(value: Any) -> float | None:
    number = _number(value)
    return number if number and math.isfinite(number) and 1e-9 <= number <= 1e3 else None


def _flag(value: Any) -> bool | None:
    return bool(value) if type(value) in (bool, int) and value in (0, 1) else None


def _shape(value: Any) -> tuple[int, int] | None:
    if not isinstance(value, list) or len(value) != 2:
        return None
    rows, columns = whole(value[0]), whole(value[1])
    return None if rows is None or columns is None else (rows, columns)


def _dtype(value: Any) -> np.dtype | None:
    return _DTYPES.get(value.lower()) if isinstance(value, str) else None


_TEXT = _text, f"a text of up to {MAX_TEXT} characters"
_KEYS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "part": _TEXT,
    "profile": _TEXT,
    "face": _TEXT,
    "shape": (_shape, "[rows, columns]"),
    "dtype": (_dtype, '"uint16" or "float32"'),
    "kelvin_per_count": (_scale, "a number from 1e-9 to 1000"),
    "index": (whole, "a whole number from 0"),
    "frames": (whole, "a whole number from 0"),
    "t": (_number, "a number of seconds"),
    "excited": (_flag, "true or false"),
}


def _read(header: dict[str, Any], key: str, required: bool = False) -> Any:
    raw = header.get(key)
    if raw is None and not required:
        return None
    convert, allowed = _KEYS[key]
    if (value := convert(raw)) is None:
        raise ValueError(f"{key} is {'missing' if raw is None else format(repr(raw), '.60')}; allowed: {allowed}")
    return value


def parse(head: bytes, rest: Sequence[Any]) -> Message:
    """`rest` are the message's other parts, as buffers."""
    try:
        header = json_object(head)
    except ValueError as error:
        return Garbled(f"a header is {error}")
    kind, measurement = header.get("type"), _text(header.get("measurement"))
    if not measurement:
        return Garbled(f"a header has no measurement, which is {_TEXT[1]}")
    try:
        if header.get("v") != 1:
            raise ValueError(f"v is {header.get('v')!r:.60}; allowed: 1")
        if kind == "frame":
            if len(rest) != 1:
                raise ValueError(f"it has {len(rest)} parts after the header; allowed: 1, the pixels")
            index, t = _read(header, "index", True), _read(header, "t", True)
            return Frame(measurement, index, t, rest[0], _read(header, "face"), _read(header, "excited"))
        if kind == "end":
            return End(measurement, _read(header, "frames"), _read(header, "excited"), _read(header, "face"))
        if kind != "start":
            raise ValueError('its type is not "start", "frame" or "end"')
        names = _read(header, "part") or "", _read(header, "profile")
        pixels = _read(header, "shape", True), _read(header, "dtype", True)
        return Start(measurement, *names, *pixels, _read(header, "face"), _read(header, "kelvin_per_count"))
    except ValueError as error:
        problem = f"a {kind!r:.20} message of {measurement!r} cannot be used: {error}"
    if kind == "start":
        part, profile, face = (_text(header.get(key)) for key in ("part", "profile", "face"))
        return Start(measurement, part or "", profile, face=face, fault=problem)
    return End(measurement, fault=problem) if kind == "end" else Garbled(problem, measurement)
