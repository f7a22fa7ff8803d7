"""A daemon's status for an operator at a terminal. An older daemon gives fewer fields, so only `state` is needed."""

from __future__ import annotations

import textwrap
from typing import Final, Literal, TypedDict

from edge.contract import StationStatus, StoredResult
from edge.reports.moments import local
from edge.reports.table import printable, score_in_words

UNREACHABLE: Final = "unreachable"  # in place of a state
_NOT_READY = {
    "starting": "the profiles are being prepared",
    "busy": "a part is being measured or judged",
    "halted": "the station is halted; `thermosaft control reset` ends that",
    "journal_failed": "the journal cannot be written",
    "buffer_full": "the line controller has not acknowledged its results",
    "no_camera": "a camera is silent, is correcting its offsets, or has not reported yet",
}
_CATEGORIES = {
    "failure": "FAILURE",
    "function_check": "CHECK",
    "out_of_specification": "OUT OF SPEC",
    "maintenance_required": "MAINTENANCE",
}
_LABEL = 14
_MOST_DETAILS = 3


class Reached(StationStatus):
    last_result: StoredResult | None


class Unreachable(TypedDict):
    state: Literal["unreachable"]
    error: str


def is_well(status: Reached | Unreachable) -> bool:
    if status["state"] == UNREACHABLE:
        return False
    failures = (each for each in status.get("messages", ()) if each.get("category") == "failure" and each["active"])
    return status["state"] not in ("error", "halted") and not any(failures)


def status_lines(status: Reached | Unreachable, width: int) -> list[str]:
    if status["state"] == UNREACHABLE:
        rows = [("State", "NO CONNECTION"), ("", status["error"]), ("", "Trust no part until the station is back.")]
    else:
        rows = [*_station(status), *_last_result(status["last_result"]), *_messages(status)]
    lines = []
    for label, text in rows:
        # Continuations are indented too, so no sender's text can stand where a label does.
        wrapped = textwrap.wrap(printable(text), max(width - _LABEL, 20), break_on_hyphens=False) or [""]
        lines += [(label * (n == 0)).ljust(_LABEL * bool(line)) + line for n, line in enumerate(wrapped)]
    return lines


def _station(status: Reached) -> list[tuple[str, str]]:
    alarm = not is_well(status) and status["state"] not in ("error", "halted")
    rows = [("State", status["state"].upper() + ", but with a FAILURE: see below" * alarm)]
    if "ready" in status:
        why = status.get("not_ready") or ""
        rows.append(("Ready", "yes" if status["ready"] else f"no: {_NOT_READY.get(why, why)}"))
    if profile := status.get("profile"):
        rows.append(("Profile", profile))
    if "part" in status:
        rows.append(("Open part", "none" if status["part"] is None else status["part"] or "one without an id"))
    if status.get("unstored_results"):
        rows.append(("Not stored", f"{status['unstored_results']} results, all newer than the one below"))
    return rows


def _last_result(result: StoredResult | None) -> list[tuple[str, str]]:
    if result is None:
        return [("Last result", "none yet")]
    rows = [("Last result", f"{result['verdict'].upper()}  {result['part']}")]
    rows.append(("", f"result {result['seq']} of {local(result['time'])}"))
    if score := score_in_words(result):
        rows.append(("", score))
    if result["reasons"]:
        details = result["details"][:_MOST_DETAILS] + ["…"] * (len(result["details"]) > _MOST_DETAILS)
        rows.append(("", f"{', '.join(result['reasons'])}: {'; '.join(details)}"))
    return rows


def _messages(status: Reached) -> list[tuple[str, str]]:
    if "messages" not in status:
        return []
    rows = [] if status["messages"] else [("Messages", "none")]
    for each in status["messages"]:
        if "title" not in each:
            rows.append(("Message", f"{each['code']}: {each['text']}"))
            continue
        label = _CATEGORIES.get(each["category"], "MESSAGE")
        notes = [f"since {local(each['since'])}" if each["active"] else f"came {local(each['since'])}"]
        notes += [f"{each['count']} times"] * (each["count"] > 1) + ["acknowledged"] * each["acknowledged"]
        heading = f"{each['title']} ({each['number']}, {each['code']})"
        rows += [("", ""), (label if each["active"] else "Cleared", heading), ("", ", ".join(notes))]
        rows.append(("", each["text"]))
        if each["active"]:
            rows += [("  Cause", each["cause"]), ("  Effect", each["consequence"]), ("  What to do", each["action"])]
    return rows
