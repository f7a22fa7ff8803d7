"""The operator's messages: their codes, numbers and NE 107 categories, and their words in each language."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from pydantic import Field

from edge.errors import InputError, unreadable
from edge.findings import Reason
from edge.profiles.keys import Settings
from edge.profiles.loading import read_toml, validate
from edge.station.settings import SHIPPED_LANGUAGES

URGENCY = _FAILURE, _CHECK, _OUT, _MAINTENANCE = (
    "failure",
    "function_check",
    "out_of_specification",
    "maintenance_required",
)
# A message's number is its place here, from 1. Codes and numbers are released: append only.
CATEGORIES = {
    "camera_silent": _FAILURE,
    "plc_silent": _FAILURE,
    "result_buffer_filling": _OUT,
    "result_buffer_full": _FAILURE,
    "disk_low": _MAINTENANCE,
    "journal_failed": _FAILURE,
    "archive_failed": _MAINTENANCE,
    "heating_unproven": _OUT,
    "heating_weak": _MAINTENANCE,
    "frames_dropped": _OUT,
    "noise_rising": _MAINTENANCE,
    "bad_pixels_rising": _MAINTENANCE,
    "fails_in_a_row": _OUT,
    "invalids_in_a_row": _FAILURE,
    "calibration_due": _MAINTENANCE,
    "calibration_expired": _OUT,
    "calibration_failed": _FAILURE,
    "reload_failed": _MAINTENANCE,
    "unprotected": _MAINTENANCE,
    "access_refused": _MAINTENANCE,
    "clock_stepped": _MAINTENANCE,
    "stray_frames": _OUT,
    "late_feedback": _FAILURE,
    "halted": _CHECK,
    "too_few_frames": _FAILURE,
    "too_short": _OUT,
    "frame_gap": _FAILURE,
    "bad_times": _FAILURE,
    "frozen": _FAILURE,
    "constant": _FAILURE,
    "saturated": _OUT,
    "non_finite": _FAILURE,
    "bad_pixels": _FAILURE,
    "noisy": _OUT,
    "disturbed": _OUT,
    "not_heated": _FAILURE,
    "no_feedback": _FAILURE,
    "wrong_shape": _FAILURE,
    "missing_face": _OUT,
    "bad_message": _FAILURE,
    "unknown_profile": _FAILURE,
    "superseded": _OUT,
    "timed_out": _FAILURE,
    "interrupted": _OUT,
    "internal_error": _FAILURE,
    "aborted": _CHECK,
    "too_many_frames": _FAILURE,
    "overloaded": _FAILURE,
    "not_calibrated": _FAILURE,
    "model_failed": _FAILURE,
    "generator_fault": _FAILURE,
    "depth_not_seen": _OUT,
    "part_moved": _OUT,
    "camera_jumped": _OUT,
    "unexplained_heat": _OUT,
    "wrong_heating": _FAILURE,
    "view_warms": _OUT,
    "late_trigger": _FAILURE,
    "borderline": _OUT,
    "no_part": _OUT,
    "out_of_view": _OUT,
    "turned_over": _OUT,
    "wrong_outline": _OUT,
    "out_of_range": _OUT,
    "not_followed": _OUT,
    "verification_overdue": _OUT,
    "score_rising": _MAINTENANCE,
}
NUMBERS = {code: number for number, code in enumerate(CATEGORIES, 1)}


class Words(Settings):
    title: str = Field(description="a text")
    cause: str = Field(description="a text")
    consequence: str = Field(description="a text")
    action: str = Field(description="a text")


class Language(Settings):
    format: Literal[1] = Field(description="1")
    page: dict[str, str] = Field(default={}, description="a table of texts")
    messages: dict[str, Words] = Field(
        default={}, description="for each code, a table with title, cause, consequence and action"
    )


def load_language(source: str) -> Language:
    """A shipped language or a file, with English wherever it has no words."""
    english, chosen = (_read(SHIPPED_LANGUAGES.get(name, Path(name))) for name in ("en", source))
    return Language(format=1, page=english.page | chosen.page, messages=english.messages | chosen.messages)


def _read(path: Path) -> Language:
    try:
        language = validate(Language, read_toml(path), str(path))
    except OSError as error:
        raise unreadable(path, error, f"shipped languages: {', '.join(SHIPPED_LANGUAGES)}") from None
    if unknown := language.messages.keys() - CATEGORIES.keys():
        raise InputError(f"{path}: there is no message {', '.join(sorted(unknown))}")
    return language


def as_markdown() -> str:
    """The table of docs/messages.md. A message that is named for an invalid reason is explained in docs/results.md."""
    causes = {code: words.cause for code, words in load_language("en").messages.items()}
    rows = [("No.", "Code", "Category", "Cause"), ("---",) * 4]
    for_reasons: dict[str, list[str]] = {}
    for code, number in NUMBERS.items():
        category = CATEGORIES[code].replace("_", " ")
        if code in set(Reason):
            for_reasons.setdefault(category, []).append(f"{number} `{code}`")
        else:
            rows.append((str(number), f"`{code}`", category, causes[code]))
    return (
        "".join(f"| {' | '.join(row)} |\n" for row in rows)
        + "\nThe other messages are named for the [invalid reasons](results.md#reasons-for-invalid), "
        + "but have their own numbers:\n\n"
        + "".join(f"- **{category}:** {', '.join(listed)}\n" for category, listed in for_reasons.items())
    )
