"""Reads the JSON of headers and requests, which can be anything."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic_core import from_json

MAX_JSON_BYTES = 16_384
MAX_NESTING = 32
MAX_TEXT = 200
_DTYPES: dict[str, np.dtype] = {"uint16": np.dtype("<u2"), "float32": np.dtype("<f4")}


def json_object(raw: bytes) -> dict[str, Any]:
    """Raises ValueError, with the cause."""
    if len(raw) > MAX_JSON_BYTES:
        raise ValueError(f"{len(raw)} bytes of JSON; allowed: {MAX_JSON_BYTES}")
    try:
        value = _loaded(raw)
        if raw.count(b"[") + raw.count(b"{") > MAX_NESTING and _deeper_than(value, MAX_NESTING):
            raise RecursionError
    except RecursionError:
        raise ValueError(f"JSON that is nested too deeply; allowed: {MAX_NESTING} levels") from None
    except ValueError as error:
        raise ValueError(f"not JSON: {error}") from None
    if not isinstance(value, dict):
        raise ValueError("not a JSON object")
    return value


def _loaded(raw: bytes) -> Any:
    """Every frame has a header, so the quicker parser comes first. It takes only UTF-8, and only valid Unicode."""
    try:
        return from_json(raw, cache_strings="keys")
    except ValueError:
        return json.loads(raw.rstrip(b"\0") if raw[:2].count(0) == 0 else raw)


def _deeper_than(value: Any, levels: int) -> bool:
    if not isinstance(value, list | dict):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(each, levels - 1) for each in inner)


def _whole(value: Any) -> int | None:
    """Many JSON libraries write 7 as 7.0."""
    if type(value) is float and value.is_integer():
        value = int(value)
    return value if type(value) is int and value >= 0 else None


def text(value: Any) -> str | None:
    """Ids are text, though a controller may count its parts."""
    written = str(value) if type(value) in (str, int) else None
    return written if written is not None and len(written) <= MAX_TEXT else None


def _number(value: Any) -> float | None:
    return float(value) if type(value) is float or (type(value) is int and abs(value) < 1 << 63) else None


def _scale(value: Any) -> float | None:
    number = _number(value)
    return number if number and math.isfinite(number) and 1e-9 <= number <= 1e3 else None


def _seconds(value: Any) -> float | None:
    number = _number(value)
    return number if number is not None and 0 <= number <= 2e6 else None


def _flag(value: Any) -> bool | None:
    return bool(value) if type(value) in (bool, int) and value in (0, 1) else None


def _shape(value: Any) -> tuple[int, int] | None:
    if not isinstance(value, list) or len(value) != 2:
        return None
    rows, columns = _whole(value[0]), _whole(value[1])
    return None if rows is None or columns is None else (rows, columns)


def _dtype(value: Any) -> np.dtype | None:
    return _DTYPES.get(value.lower()) if isinstance(value, str) else None


_TEXT = text, f"a text of up to {MAX_TEXT} characters"
_WHOLE = _whole, "a whole number from 0"
_SECONDS = _seconds, "a number of seconds from 0 to 2000000"
_FLAG = _flag, "true or false"
_KEYS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "part": _TEXT,
    "profile": _TEXT,
    "face": _TEXT,
    "shape": (_shape, "[rows, columns]"),
    "dtype": (_dtype, '"uint16" or "float32"'),
    "kelvin_per_count": (_scale, "a number from 1e-9 to 1000"),
    "index": _WHOLE,
    "frames": _WHOLE,
    "t": (_number, "a number of seconds"),
    "excited": _FLAG,
    "keep_raw": _FLAG,
    "fault": _FLAG,
    "only_reference": _FLAG,
    "baseline_s": _SECONDS,
    "duration_s": _SECONDS,
    "doubt_s": _SECONDS,
    "streaming": _FLAG,
    "measurement": _TEXT,
    "name": _TEXT,
    "code": _TEXT,
    "after": _WHOLE,
    "seq": _WHOLE,
    "count": _WHOLE,
    "profile_number": _WHOLE,
    "face_number": _WHOLE,
}


def read(header: dict[str, Any], key: str, required: bool = False) -> Any:
    """Raises ValueError, with what is allowed."""
    raw = header.get(key)
    if raw is None and not required:
        return None
    convert, allowed = _KEYS[key]
    if (value := convert(raw)) is None:
        raise ValueError(f"{key} is {'missing' if raw is None else format(repr(raw), '.60')}; allowed: {allowed}")
    return value
