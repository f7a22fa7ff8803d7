"""Reads the messages of the frame socket. Nothing that arrives can make it raise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from edge.acquisition.view import MAX_PIXELS
from edge.station.inputs.fields import MAX_TEXT, json_object, read, text
from edge.station.inputs.messages import End, Frame, Garbled, Message, Start

MAX_FRAME_BYTES = 4 * MAX_PIXELS


def parse(head: bytes, rest: Sequence[Any]) -> Message:
    """`rest` are the message's other parts, as buffers."""
    try:
        header = json_object(head)
    except ValueError as error:
        return Garbled(f"a header is {error}")
    if frame := _plain_frame(header, rest):
        return frame
    kind, measurement = header.get("type"), text(header.get("measurement"))
    if not measurement:
        return Garbled(f"a header has no measurement, which is a text of up to {MAX_TEXT} characters")
    try:
        return _message(kind, measurement, header, rest)
    except ValueError as error:
        problem = f"a {kind!r:.20} message of {measurement!r} cannot be used: {error}"
    if kind == "start":
        part, profile, face, trigger = (text(header.get(key)) for key in ("part", "profile", "face", "for_trigger"))
        return Start(measurement, part or "", profile, face=face, fault=problem, trigger=trigger)
    return End(measurement, fault=problem) if kind == "end" else Garbled(problem, measurement)


def _plain_frame(header: dict[str, Any], rest: Sequence[Any]) -> Frame | None:
    """Nearly every message has just these five keys, with values that need no converting."""
    get = header.get
    if len(header) == 5 and get("type") == "frame" and get("v") == 1 and len(rest) == 1:
        name, index, t, pixels = get("measurement"), get("index"), get("t"), rest[0]
        if type(name) is str and 0 < len(name) <= MAX_TEXT and type(index) is int and index >= 0 and type(t) is float:
            return Frame(name, index, t, pixels) if len(pixels) <= MAX_FRAME_BYTES else None
    return None


def _message(kind: object, measurement: str, header: dict[str, Any], rest: Sequence[Any]) -> Message:
    if header.get("v") != 1:
        raise ValueError(f"v is {header.get('v')!r:.60}; allowed: 1")
    if kind == "frame":
        if len(rest) != 1:
            raise ValueError(f"it has {'more' if rest else 0} parts after the header; allowed: 1, the pixels")
        if len(rest[0]) > MAX_FRAME_BYTES:
            raise ValueError(f"it has {len(rest[0])} bytes of pixels; allowed: {MAX_FRAME_BYTES}")
        index, t = read(header, "index", True), read(header, "t", True)
        return Frame(measurement, index, t, rest[0], read(header, "face"), read(header, "excited"))
    if kind == "end":
        names = text(header.get("part")), text(header.get("profile"))
        return End(measurement, read(header, "frames"), read(header, "excited"), read(header, "face"), None, *names)
    if kind != "start":
        raise ValueError('its type is not "start", "frame" or "end"')
    return Start(
        measurement,
        read(header, "part") or "",
        read(header, "profile"),
        read(header, "shape", True),
        read(header, "dtype", True),
        read(header, "face"),
        read(header, "kelvin_per_count"),
        trigger=text(header.get("for_trigger")),
        raw=header.get("keep_raw") in (True, 1),
        doubt_s=read(header, "doubt_s") or 0.0,
    )
