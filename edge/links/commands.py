"""Answers the requests of the command socket."""

from __future__ import annotations

import sqlite3

from edge.links.wire import json_object, whole
from edge.station.journal import Json
from edge.station.station import Station


def answer(station: Station, raw: bytes) -> Json:
    try:
        request = json_object(raw)
    except ValueError as error:
        return _refusal(f"the request is {error}")
    if request.get("command") == "status":
        return {"ok": True} | station.status()
    if request.get("command") != "results":
        return _refusal(f'unknown command {request.get("command")!r:.60}; allowed: "status", "results"')
    if (after := whole(request.get("after", 0))) is None:
        return _refusal("after must be a whole number from 0")
    try:
        results = station.journal.after(after)
    except sqlite3.Error as error:
        return _refusal(f"the journal cannot be read: {error}")
    return {
        "ok": True,
        "results": results,
        "more": bool(results) and results[-1]["seq"] < station.journal.last_seq,
    }


def _refusal(error: str) -> Json:
    return {"ok": False, "error": error}
