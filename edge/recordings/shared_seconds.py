"""Frames that are named by their second, with a count after it where that name was taken: 57, 57_0, 57_1, 58."""

from __future__ import annotations

import logging
import math
import re
import statistics
from collections import defaultdict
from itertools import pairwise

from edge.recordings.file_series import (
    SeveralSeriesError,
    check_distinct,
    fields_of,
    is_clock,
    natural_key,
    pattern_of,
    values_of,
)

_log = logging.getLogger(__name__)
_COUNTED = re.compile(r"(?P<second>.+?)(?:[-_ ]+(?P<count>\d{1,6})|[_ ]?\((?P<bracketed>\d{1,6})\))(?P<suffix>\.\w+)")
_FIRST = -1  # the count of the frame that has its second's name alone
Seconds = dict[str, list[tuple[int, str]]]  # the counts and names of the frames, under the name of their second


def _seconds(plain: list[str], counted: list[str]) -> Seconds | None:
    """In order. None unless the counted names are like the plain ones but for a count."""
    frames = [(name, _FIRST, name) for name in plain]
    for name in counted:
        parts = _COUNTED.fullmatch(name)
        if not parts or pattern_of(second := parts["second"] + parts["suffix"]) != pattern_of(plain[0]):
            return None
        frames.append((second, int(parts["count"] or parts["bracketed"]), name))
    named: dict[tuple[float, ...], str] = {}
    seconds: Seconds = defaultdict(list)
    for second, count, name in sorted(frames, key=lambda frame: (values_of(frame[0]), frame[1])):
        seconds[named.setdefault(values_of(second), second)].append((count, name))
    return seconds


def _counts(seconds: Seconds) -> set[int]:
    return {count for frames in seconds.values() for count, _ in frames} - {_FIRST}


def _clock_at(name: str) -> int | None:
    """Which of the name's numbers is its last time of day."""
    return max((at for at, field in enumerate(fields_of(name)) if is_clock(field)), default=None)


def _are_no_copies(seconds: Seconds) -> bool:
    """A file manager also adds a count to a name that is taken. It never begins at 0, and seldom gets far."""
    counts = _counts(seconds)
    usual = 2 * sum(frames[-1][0] != _FIRST for frames in seconds.values()) >= len(seconds)
    copied_once = all("(" in name for frames in seconds.values() for count, name in frames if count != _FIRST)
    return 0 in counts or (usual and not (copied_once and len(counts) == 1))


def _tick_like_seconds(seconds: Seconds) -> bool:
    """For a clock of an unknown form: its last number has two digits or more, and goes up by 1 or from 59 to 0."""
    if not all(fields and len(fields[-1][0].lstrip("-")) > 1 for fields in map(fields_of, seconds)):
        return False
    last = [values_of(second)[-1] for second in seconds]
    return len(last) > 1 and all(b - a == 1 or (a % 100, b % 100) == (59, 0) for a, b in pairwise(last))


def _are_one_series(plain: list[str], counted: list[str]) -> bool:
    if not (seconds := _seconds(plain, counted)):
        return False
    clock_at = _clock_at(plain[0])
    if clock_at == len(fields_of(plain[0])) - 1:
        return _are_no_copies(seconds)
    later_have_their_first = all(frames[0][0] == _FIRST for frames in list(seconds.values())[1:])
    return clock_at is None and 0 in _counts(seconds) and later_have_their_first and _tick_like_seconds(seconds)


def joined(series: dict[str, list[str]]) -> dict[str, list[str]]:
    """Series by their patterns, with the counted names among the plain ones that they go on from."""
    found = dict(series)
    for pattern in sorted(series, key=lambda pattern: -len(series[pattern])):
        parts = _COUNTED.fullmatch(series[pattern][0])
        plain = pattern_of(parts["second"] + parts["suffix"]) if parts else ""
        both_alone = all(each in found and found[each] is series[each] for each in (plain, pattern))
        if both_alone and plain != pattern and _are_one_series(series[plain], series[pattern]):
            found[plain] = series[plain] + found.pop(pattern)
    return found


def _numbers(seconds: Seconds, clock_s: list[float]) -> list[float]:
    """Each frame's place in the recording, which skips what is missing within a second, and whole seconds."""
    first_count = min(_counts(seconds))
    places = [[0 if count == _FIRST else count - first_count + 1 for count, _ in each] for each in seconds.values()]
    sizes = [each[-1] + 1 for each in places]
    rate_hz = statistics.median(sizes[1:-1] or [max(sizes)])
    # At under two frames a second, one second can be empty by chance.
    empty_s = [b - a - 1 if b - a > 2 or rate_hz >= 2 else 0 for a, b in pairwise(clock_s)]
    numbers: list[float] = []
    start = 0
    for within, size, after_s in zip(places, sizes, [*empty_s, 0], strict=True):
        numbers += [start + place for place in within]
        start += size + max(round(after_s * rate_hz), 0)
    return numbers


def _count_one_by_one(seconds: Seconds) -> bool:
    """Else the counts may be milliseconds."""
    counts = sorted(_counts(seconds))
    return counts[0] <= 2 and (len(counts) == 1 or min(b - a for a, b in pairwise(counts)) == 1)


def in_order_of_seconds(names: list[str]) -> tuple[list[str], list[float]]:
    """Of one series that `joined` has made. With each file's number, or NaN where the names do not tell it."""
    pattern = pattern_of(names[0])
    plain = [name for name in names if pattern_of(name) == pattern]
    counted = [name for name in names if pattern_of(name) != pattern]
    for each in (plain, counted):
        check_distinct(sorted(each, key=natural_key))
    seconds = _seconds(plain, counted) or {}
    names = [name for frames in seconds.values() for _, name in frames]
    values = [values_of(second) for second in seconds]
    if _clock_at(plain[0]) is None:
        _log.warning("the files are taken for one series, in the order %s, ...", ", ".join(names[:4]))
    elif len({each[:-1] for each in values}) > 1:
        raise SeveralSeriesError(f"it holds more than one series, from {names[0]} to {names[-1]}", names)
    elif _count_one_by_one(seconds):
        return names, _numbers(seconds, [each[-1] for each in values])
    return names, [math.nan] * len(names)
