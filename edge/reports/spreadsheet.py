"""Results as CSV that a spreadsheet opens without running anything."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from edge.contract import StoredResult
from edge.reports.moments import local
from edge.reports.table import printable, zones_in_words

# Both lists are released: append only.
RESULT_COLUMNS = (
    *("seq", "time", "local_time", "part", "verdict", "reasons", "details", "indications", "defects"),
    *("profile", "profile_hash", "measured_s", "frames", "early", "faces", "measurement", "software", "score"),
)
INDICATION_COLUMNS = (
    *("seq", "time", "local_time", "part", "verdict", "reasons", "profile", "indication", "role"),
    *("x_mm", "y_mm", "z_mm", "sigma_x_mm", "sigma_y_mm", "sigma_z_mm", "size_mm", "area_mm2", "amplitude", "snr"),
    *("class", "confidence", "zones", "borderline", "length_mm", "width_mm", "score"),
)
# A spreadsheet that expects the other separator ignores our quotes, so a cell may begin after either of them.
# Some read the full-width signs as their ASCII twins.
_FORMULA = re.compile(r'(?:^|(?<=[,;]))(?=[\s"]*[-+=@－＋＝＠])')


def csv_lines(results: Iterable[StoredResult], by_indication: bool, decimal_comma: bool) -> Iterator[str]:
    """To be written as UTF-8, which Excel recognises only by the byte-order mark."""
    names, separator = INDICATION_COLUMNS if by_indication else RESULT_COLUMNS, ";" if decimal_comma else ","
    yield f"\ufeff{separator.join(names)}\r\n"
    for result in results:
        for row in _rows(result, by_indication):
            yield separator.join(_cell(row.get(name), decimal_comma) for name in names) + "\r\n"


def _rows(result: StoredResult, by_indication: bool) -> Iterator[dict[str, Any]]:
    found = result["indications"]
    row: dict[str, Any] = {
        **result,
        "local_time": local(result["time"]),
        "reasons": " ".join(result["reasons"]),
        "details": " | ".join(result["details"]),
        "faces": " | ".join(result["faces"]),
        "early": int(result["early"]),  # the words for true and false differ by language
        "indications": len(found),
        "defects": sum(each["role"] == "defect" for each in found),
    }
    if not by_indication:
        yield row
        return
    for number, each in enumerate(found, 1):
        sigmas = {f"sigma_{axis}_mm": sigma for axis, sigma in zip("xyz", each["sigma_mm"], strict=True)}
        judged = {"zones": zones_in_words(each), "borderline": int("borderline" in each)}
        yield {**row, **each, **sigmas, **judged, "indication": number}


def _cell(value: str | float | None, decimal_comma: bool) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, str):
        return '"' + _FORMULA.sub("'", value if value.isprintable() else printable(value)).replace('"', '""') + '"'
    return str(value).replace(".", ",") if decimal_comma else str(value)
