"""The acceptance rules: which indications belong in the part, and what that makes of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from edge.detection.indications import Detection, Indication, place
from edge.findings import Finding, Reason
from edge.inspection.guard_band import bound_mm
from edge.inspection.regions import Block
from edge.inspection.tuning import TUNING
from edge.inspection.zone_limits import with_zones
from edge.profiles.schema import Acceptance, Bead, Classifier, Expected


def distances_mm(expected: Sequence[Expected], indications: Sequence[Indication]) -> np.ndarray:
    wanted = np.reshape([(each.x_mm, each.y_mm, each.z_mm) for each in expected], (-1, 1, 3))
    return np.asarray(np.linalg.norm(wanted - np.reshape([each.position_mm for each in indications], (-1, 3)), axis=2))


def _pairs(distances: np.ndarray, allowed: np.ndarray) -> dict[int, int]:
    """As many allowed pairs (expected object: indication) as can be, and of those the closest."""
    if not allowed.any():
        return {}
    # Zero would mean no edge at all.
    rows, columns = min_weight_full_bipartite_matching(csr_array(np.where(allowed, 1 + distances, 1e9)))
    return {int(row): int(column) for row, column in zip(rows, columns, strict=True) if allowed[row, column]}


def _dismissed(indication: Indication, classifier: Classifier | None, view_mm: float) -> bool:
    # A layer under the whole view is found beside the volume, so a model has seen nothing of it.
    if indication.size_mm > TUNING.whole_view * view_mm:
        return False
    label = indication.label
    return bool(
        classifier and label and label.name in classifier.ignore and label.confidence >= classifier.min_confidence
    )


def _is_like(bead: Bead | None, one: Indication) -> bool:
    """Whether it is no longer than the bead, as far as heat from its depth can tell."""
    return not (bead and one.extent_mm) or one.extent_mm[0] <= bead.diameter_mm + TUNING.like_bead * one.z_mm


def score_of(rules: Acceptance, detection: Detection, judged: Sequence[Indication]) -> float | None:
    """The largest departure that no rule excuses, over its limit. `judged` are the indications with their roles.

    An expected object that is not in place counts as so many tolerances off as it takes to be called missing.
    """
    if detection.score is None:
        return None
    absent = sum(each.role == "expected" for each in judged) < len(rules.expected)
    defects = [each.score for each in judged if each.role == "defect" and each.score]
    return max(detection.score, TUNING.misplaced_within * absent, *defects)


def apply_rules(
    rules: Acceptance,
    found: Sequence[Indication],
    classifier: Classifier | None = None,
    view_mm: float = np.inf,
    block_mm: Block = None,
    bead: Bead | None = None,
) -> tuple[tuple[Indication, ...], list[Finding]]:
    """The indications with their roles, the strongest first, and the reasons not to pass the part.

    These are reasons to fail it, or else all `BORDERLINE`. `view_mm` is the longer side of the view.
    An expected object has to be like the `bead`, if there is one.
    """
    found = sorted(found, key=lambda indication: -indication.snr)
    dismissed = np.array([_dismissed(indication, classifier, view_mm) for indication in found], bool)
    # What is taken for nothing cannot also stand in for an object that must be there.
    eligible = ~dismissed & np.array([_is_like(bead, indication) for indication in found], bool)
    judged = partial(_judged, rules, found, dismissed, eligible, block_mm)
    measured, findings = judged(0.0)
    if not rules.guard_band:
        return measured, findings
    at_best, certain = judged(-rules.guard_band)
    at_worst, possible = judged(rules.guard_band)
    marked = tuple(
        replace(each, borderline=not each.role == best.role == worst.role)
        for each, best, worst in zip(measured, at_best, at_worst, strict=True)
    )
    if findings and certain:
        return marked, certain
    band = f"within {rules.guard_band:g} σ of a limit"
    return marked, [Finding(Reason.BORDERLINE, f"{band}: {each.detail}") for each in findings or possible]


def _within_tolerance(rules: Acceptance, found: Sequence[Indication], sigmas: float) -> np.ndarray:
    """[expected object, indication]"""
    spare = np.reshape([each.tolerance_mm for each in rules.expected], (-1, 1)) - distances_mm(rules.expected, found)
    within = spare >= 0
    for n, m in np.argwhere(np.abs(spare) < [abs(sigmas) * max(each.sigma_mm) for each in found]):
        goal, one = rules.expected[n], found[m]
        offset = one.position_mm - (goal.x_mm, goal.y_mm, goal.z_mm)
        within[n, m] = bound_mm(offset, one.sigma_mm, sigmas) <= goal.tolerance_mm
    return np.asarray(within)


def _judged(
    rules: Acceptance,
    sorted_: Sequence[Indication],
    dismissed: np.ndarray,
    eligible: np.ndarray,
    block_mm: Block,
    sigmas: float,
) -> tuple[tuple[Indication, ...], list[Finding]]:
    """With positions as measured, or moved by `sigmas` as in `guard_band`."""
    found = list(sorted_)
    distances = distances_mm(rules.expected, found)
    tolerances = np.reshape([each.tolerance_mm for each in rules.expected], (-1, 1))
    in_place = _pairs(distances, _within_tolerance(rules, found, sigmas) & eligible)
    for n, indication in enumerate(found):
        if n in in_place.values():
            found[n] = replace(indication, role="expected")
        elif dismissed[n]:
            found[n] = replace(indication, role="ignored")

    large = np.array([each.role == "defect" and not each.size_mm < rules.min_size_mm for each in found], bool)
    absent = np.array([n not in in_place for n in range(len(rules.expected))], bool)
    misplaced = _pairs(
        distances, (distances <= TUNING.misplaced_within * tolerances) & large & eligible & absent[:, None]
    )
    # No zone excuses an expected object that is out of place.
    others = {n: each for n, each in enumerate(found) if each.role == "defect" and n not in misplaced.values()}
    findings = []
    for n, one in with_zones(rules, others, block_mm, sigmas).items():
        found[n] = one
        if one.role == "defect":
            findings.append(Finding(Reason.UNEXPECTED_INDICATION, _offence(rules, one, sigmas)))
    for n in map(int, np.flatnonzero(absent)):
        each = rules.expected[n]
        where = place(each.x_mm, each.y_mm, each.z_mm)
        if n in misplaced:
            off = f"{distances[n, misplaced[n]]:.2f} mm off; allowed: {each.tolerance_mm:g}"
            findings.append(Finding(Reason.MISPLACED_OBJECT, f"the object expected at {where} is {off}"))
        else:
            unlike = (distances[n] <= each.tolerance_mm) & ~eligible & ~dismissed
            what = "nothing like the profile's bead" if unlike.any() else "nothing"
            findings.append(Finding(Reason.MISSING_OBJECT, f"{what} at {where}"))
    return tuple(found), findings


def _offence(rules: Acceptance, one: Indication, sigmas: float) -> str:
    what = f"an object at {place(*one.position_mm)}"
    if one.breaches:
        return f"{what} {'may break' if sigmas > 0 else 'breaks'} {' and '.join(map(str, one.breaches))}"
    if one.zones:
        return f"{what} {'may reach' if sigmas > 0 else 'reaches'} out of the zone {', '.join(map(repr, one.zones))}"
    return what + ", outside every zone" * bool(rules.zones)
