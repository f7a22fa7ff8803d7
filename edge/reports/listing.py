"""Many results as a table for a terminal, line by line."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from edge.contract import StoredResult
from edge.reports.moments import local
from edge.reports.table import printable, score_figure

_MEASURED_ROWS = 1000  # the columns' widths come from these, so that the rest need not be held
_WIDEST = 40  # a longer id pushes its own row aside, and not the whole table
_RESULT_HEAD = ("seq", "local time", "part", "verdict", "profile", "indications", "score", "reasons")
_INDICATION_HEAD = (
    "seq",
    "local time",
    "part",
    "verdict",
    "#",
    "x mm",
    "y mm",
    "z mm",
    "size mm",
    "SNR",
    "role",
    "class",
)
_NUMBERS = {"seq", "indications", "score", "#", "x mm", "y mm", "z mm", "size mm", "SNR"}


def table_lines(results: Iterable[StoredResult], by_indication: bool) -> Iterator[str]:
    head = _INDICATION_HEAD if by_indication else _RESULT_HEAD
    rows = (row for result in results for row in _rows(result, by_indication))
    first = [head, *islice(rows, _MEASURED_ROWS)]
    if len(first) == 1:
        yield f"no {'indications' if by_indication else 'results'}\n"
        return
    widths = [max(len(cell) for cell in column if len(cell) <= _WIDEST) for column in zip(*first, strict=True)]
    for row in chain(first, rows):
        cells = zip(head, row, widths, strict=True)
        yield "  ".join((c.rjust if name in _NUMBERS else c.ljust)(width) for name, c, width in cells).rstrip() + "\n"


def _rows(result: StoredResult, by_indication: bool) -> Iterator[tuple[str, ...]]:
    which = str(result["seq"]), local(result["time"]), printable(result["part"]), result["verdict"].upper()
    if not by_indication:
        figures = str(len(result["indications"])), score_figure(result)
        yield *which, printable(result["profile"]), *figures, ", ".join(result["reasons"])
        return
    for number, each in enumerate(result["indications"], 1):
        lengths = (f"{mm:.2f}" for mm in (each["x_mm"], each["y_mm"], each["z_mm"], each["size_mm"]))
        yield *which, str(number), *lengths, f"{each['snr']:.0f}", each["role"], printable(each.get("class", ""))
