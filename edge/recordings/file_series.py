"""Sorts the names of a folder's files into series, and a series into its natural order."""

from __future__ import annotations

import glob
import math
import re
from collections import defaultdict
from datetime import datetime
from itertools import pairwise

from edge.errors import InputError

_FIELD = re.compile(
    r"""(?<!\d)(?: (?P<year>(?:19|20)\d\d) [-_.]? (?P<month>0\d|1[0-2]) [-_.]? (?P<day>[0-3]\d)
                 | (?P<day2>[0-3]\d) [-_.] (?P<month2>0\d|1[0-2]) [-_.] (?P<year2>(?:19|20)\d\d) )
        (?: [-_t\ ]* (?P<hour>[0-2]\d) (?P<mark>[-_.:]?) (?P<minute>[0-5]\d) (?P=mark) (?P<second>[0-5]\d)
            (?: [.,]? (?P<fraction>\d+) )? )? (?!\d)
      | (?<!\d) (?P<clock>[0-2]\d [-.:] [0-5]\d [-.:] [0-5]\d) (?P<rest>[.,]\d+)? (?!\d)
      | (?P<plain> (?:(?<![^_=\ t])-)? \d+ (?:[.,]\d+(?![.,]?\d))? )""",
    re.X | re.A,
)


class SeveralSeriesError(Exception):
    """Its text goes on with a pattern that picks one series out of `names`."""

    def __init__(self, problem: str, names: list[str], advice: str = "name one with") -> None:
        super().__init__(f"{problem}; {advice}")
        self.names = names


def is_clock(field: re.Match[str]) -> bool:
    return bool(field["clock"] or field["hour"])


def _value(field: re.Match[str]) -> float:
    """A date or a time of day in seconds."""
    if field["plain"]:
        return float(field["plain"].replace(",", "."))
    if field["clock"]:
        hours, minutes, seconds = map(int, re.split(r"\D", field["clock"]))
        return hours * 3600 + minutes * 60 + seconds + float("0." + (field["rest"] or ".")[1:])
    year, month, day = (int(field[name] or field[f"{name}2"]) for name in ("year", "month", "day"))
    days = (datetime(year, max(month, 1), 1) - datetime(1900, 1, 1)).days + day
    hours, minutes, seconds = (int(field[name] or 0) for name in ("hour", "minute", "second"))
    return days * 86_400 + hours * 3600 + minutes * 60 + seconds + float(f"0.{field['fraction'] or 0}")


def fields_of(name: str) -> list[re.Match[str]]:
    return list(_FIELD.finditer(name.lower().rpartition(".")[0]))


def pattern_of(name: str) -> str:
    """The name without its numbers. A word that ends in t keeps a hyphen from being a sign, as in `part-1`."""
    return re.sub(r"-?\0", "\0", _FIELD.sub("\0", name.lower())).replace(".tiff", ".tif")


def values_of(name: str) -> tuple[float, ...]:
    stem = name.lower()
    return tuple(
        abs(_value(field)) if re.search(r"[a-z]t$", stem[: field.start()]) else _value(field)
        for field in fields_of(name)
    )


def natural_key(name: str) -> tuple[str, tuple[float, ...], str]:
    """Sorts files whose names differ only in their numbers by the values of those."""
    return pattern_of(name), values_of(name), name


def series(names: list[str]) -> dict[str, list[str]]:
    """Names that differ only in their numbers, under their pattern."""
    found = defaultdict(list)
    for name in sorted(names):
        found[pattern_of(name)].append(name)
    return found


def glob_of(names: list[str]) -> str:
    """The pattern of a series as `--variable` takes it."""
    pattern = min(map(pattern_of, names), key=len)
    return glob.escape(pattern).replace("\0", "*") + "*" * any(name.lower().endswith(".tiff") for name in names)


def check_distinct(ordered: list[str]) -> None:
    for (one, its), (other, others) in pairwise((name, values_of(name)) for name in ordered):
        if its == others:
            raise InputError(f"{one} and {other} have the same number; remove one, or name the series with --variable")


def in_order(names: list[str]) -> tuple[list[str], list[float]]:
    """With each file's number, or NaN where the names have none that counts the frames."""
    names = sorted(names, key=natural_key)
    unnumbered = [math.nan] * len(names)
    if len(names) < 2 or len({pattern_of(name) for name in names}) > 1:
        return names, unnumbered
    check_distinct(names)
    columns = list(zip(*map(values_of, names), strict=True))
    rising = [column for column in columns if all(a < b for a, b in pairwise(column))]
    if rising:
        counters = [column for column in rising if min(b - a for a, b in pairwise(column)) == 1]
        return names, list((counters or rising)[-1])
    at = next(at for at, column in enumerate(columns) if column[0] != column[-1])
    if is_clock(fields_of(names[0])[at]):  # frames are counted within each second
        return names, unnumbered
    raise SeveralSeriesError(f"it holds more than one series, from {names[0]} to {names[-1]}", names)
