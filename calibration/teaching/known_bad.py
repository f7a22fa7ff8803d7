"""Parts that are known to be bad. They stay with a teaching, and every later one has to fail them too."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from calibration.teaching.good_parts import GoodPart, Unfit, taught_before
from edge.detection.taught.taught_file import BAD
from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.inspection.measurement import Measurement
from edge.inspection.result import Result
from edge.profiles.schema import Profile


def known_before(profile: Profile, inspector: Inspector, adding: bool) -> list[GoodPart]:
    """A new teaching may be made because the old file is gone or no longer fits, and then starts without them."""
    if adding:
        return taught_before(profile, inspector, BAD)
    with suppress(InputError):
        return taught_before(profile, inspector, BAD)
    return []


def judged(inspector: Inspector, parts: Sequence[GoodPart]) -> list[Result]:
    return [Measurement(inspector).judge_again([part.face], None) for part in parts]


def not_failing(parts: Sequence[GoodPart], results: Sequence[Result]) -> list[Unfit]:
    return [
        Unfit(part.origin, f"it is known to be bad, but would {_outcome(result)}")
        for part, result in zip(parts, results, strict=True)
        if result.verdict != "fail"
    ]


def _outcome(result: Result) -> str:
    if result.verdict == "pass":
        return f"pass with a score of {result.score:.2f}"
    return f"be invalid: {result.findings[0].detail}"
