"""The operator's messages as they come and go. One is listed until it has both cleared and been acknowledged."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from edge.contract import AlarmChange, AlarmEntry, Change, Event, Json
from edge.station.alarms.catalogue import CATEGORIES, NUMBERS, URGENCY, Language

# A condition must have been gone for so long.
_SETTLE_S = 5.0  # s
# What merely happened counts for so long after the last time.
_LINGER_S = 60.0  # s
_log = logging.getLogger(__name__)
_ONE_BY_ONE = frozenset({"late_feedback"})  # each names another part, so none may hide behind the one before
_LONGEST_TEXT = 1000


@dataclass
class _Alarm:
    text: str
    since: str
    count: int = 1
    active: bool = True
    acknowledged: bool = False
    passing: bool = False  # it happened, and is no condition that somebody keeps checking


class ActiveAlarms:
    def __init__(self, publish: Callable[[Event], None], language: Language, clock: Callable[[], float]) -> None:
        self._publish, self._language, self._clock = publish, language, clock
        self._alarms: dict[str, _Alarm] = {}
        self._clears_at: dict[str, float] = {}
        self._said_at: dict[str, float] = {}
        self.listed: list[AlarmEntry] = []  # the most urgent first; replaced whenever it changes

    def restore(self, saved: Json) -> None:
        for code in saved.keys() & CATEGORIES.keys():
            self._alarms[code] = alarm = _Alarm(**saved[code])
            if alarm.active and alarm.passing:
                self._clears_at[code] = self._clock() + _LINGER_S
        self._list()

    def saved(self) -> Json:
        return {code: dict(vars(alarm)) for code, alarm in self._alarms.items()}

    def say(self, code: str, text: str) -> None:
        """Something has happened."""
        alarm = self._alarms.get(code)
        anew = code in _ONE_BY_ONE and alarm is not None and text not in alarm.text
        if alarm and anew and not alarm.acknowledged:
            text = f"{text}; {alarm.text}"
        self._raise(code, text, passing=True, anew=anew)
        self._clears_at[code] = self._clock() + _LINGER_S

    def hold(self, code: str, text: str | None) -> None:
        """A condition stands for as long as it has a text."""
        alarm = self._alarms.get(code)
        if text:
            self._clears_at.pop(code, None)
            self._raise(code, text, passing=False)
        elif alarm and alarm.active and not alarm.passing:
            self._clears_at.setdefault(code, self._clock() + _SETTLE_S)

    def is_active(self, code: str) -> bool:
        return code in self._alarms and self._alarms[code].active

    def acknowledge(self, code: str | None) -> None:
        """Without a code, all of them."""
        for each, alarm in list(self._alarms.items()):
            if code in (None, each) and not alarm.acknowledged:
                alarm.acknowledged = True
                self._tell(each, "acknowledged")

    def tick(self) -> None:
        for code in [code for code, at in self._clears_at.items() if self._clock() > at]:
            del self._clears_at[code]
            self._alarms[code].active = False
            self._tell(code, "cleared")

    def _raise(self, code: str, text: str, passing: bool, anew: bool = False) -> None:
        alarm, text = self._alarms.get(code), text[:_LONGEST_TEXT]
        if alarm and alarm.active and not anew:
            alarm.passing &= passing
            if not passing and alarm.text != text:
                alarm.text = text
                self._list()
            return
        since = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._alarms[code] = _Alarm(text, since, alarm.count + 1 if alarm else 1, passing=passing)
        self._tell(code, "raised")

    def _tell(self, code: str, change: Change) -> None:
        alarm, entry = self._alarms[code], self._entry(code)
        if alarm.acknowledged and not alarm.active:
            del self._alarms[code]
        self._list()
        if change != "raised":
            _log.info("message %s %s", code, change)
        else:
            _log.warning("message %s raised: %s: %s", code, entry["title"], alarm.text)
            if self._clock() > self._said_at.get(code, -math.inf) + _SETTLE_S:
                self._said_at[code] = self._clock()
                self._publish(("message", entry))
        changed: AlarmChange = {**entry, "change": change}
        self._publish(("alarm", changed))

    def _entry(self, code: str) -> AlarmEntry:
        alarm, words = self._alarms[code], self._language.messages[code]
        return {
            "code": code,
            "number": NUMBERS[code],
            "category": CATEGORIES[code],
            "title": words.title,
            "cause": words.cause,
            "consequence": words.consequence,
            "action": words.action,
            "text": alarm.text,
            "since": alarm.since,
            "count": alarm.count,
            "active": alarm.active,
            "acknowledged": alarm.acknowledged,
        }

    def _list(self) -> None:
        newest_first = sorted(map(self._entry, self._alarms), key=lambda entry: entry["since"], reverse=True)
        self.listed = sorted(
            newest_first,
            key=lambda entry: (not entry["active"], entry["acknowledged"], URGENCY.index(entry["category"])),
        )
