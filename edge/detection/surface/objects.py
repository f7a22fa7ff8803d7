"""From flaws to indications: one for each object, with the outline of all that hangs together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from edge.detection.indications import Indication, place
from edge.detection.surface.flaw_fit import Flaw
from edge.detection.surface.heated import Heated
from edge.detection.surface.sizing import extent_of
from edge.detection.surface.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.peaks import contour

_SAME_DEPTH = 1.5  # the ratio within which two echoes at one place are one flaw's
_LATERAL_ERROR, _DEPTH_ERROR = 0.02, 0.04  # of the size and of the depth: the model's own, however clear a flaw is
_PLATEAU = 0.65  # of a flaw's highest contrast


def objects_of(flaws: Sequence[Flaw], heated: Heated) -> tuple[list[Indication], list[Finding]]:
    """What is much fainter than a flaw that it touches may be only that one's heat, which has flowed round it.

    It makes the object no larger. But if it reaches beyond the outline, the part cannot pass. Nor can it if
    something lies well above the flaw, since a rule may excuse only what is deep.
    """
    found, doubts = [], []
    for group in _hanging_together(flaws):
        first, *others = sorted(group, key=lambda each: -abs(each.peak.snr))
        found.append(_indication(first, [each for each in others if not _may_be_own_heat(each, first)], heated))
        beyond = ~ndimage.binary_dilation(first.outline.inside) if others else False
        above = any(_SAME_DEPTH * each.echo.depth_mm < first.echo.depth_mm for each in others)
        if above or any(_may_be_own_heat(each, first) and (each.core & beyond).any() for each in others):
            detail = f"the object at {place(*found[-1].position_mm)} may be larger than its outline, or hide another"
            doubts.append(Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT))
    return found, doubts


def _may_be_own_heat(flaw: Flaw, beside: Flaw) -> bool:
    """Heat that a flaw holds back is missing beside it, so the other sign may always be its own."""
    opposite = flaw.echo.takes_heat != beside.echo.takes_heat or flaw.peak.snr * beside.peak.snr < 0
    return opposite or abs(flaw.peak.snr) < TUNING.own_heat * abs(beside.peak.snr)


def _hanging_together(flaws: Sequence[Flaw]) -> list[list[Flaw]]:
    """One object may take several flaws to describe: side by side at one depth, or one hidden under another."""
    groups: list[list[Flaw]] = []
    for flaw in flaws:
        touched = [group for group in groups if any(_belongs_to(flaw, other) for other in group)]
        groups = [group for group in groups if not any(group is each for each in touched)]
        groups.append([*(other for group in touched for other in group), flaw])
    return groups


def _belongs_to(flaw: Flaw, other: Flaw) -> bool:
    if not (ndimage.binary_dilation(ndimage.binary_fill_holes(flaw.outline.inside)) & other.core).any():
        return False
    if _may_be_own_heat(flaw, other):
        return True
    deeper = flaw.echo.depth_mm / other.echo.depth_mm
    within = (flaw.core & other.outline.inside).sum() > flaw.core.sum() / 2
    return bool(1 / _SAME_DEPTH < deeper < _SAME_DEPTH or within)


def _indication(flaw: Flaw, others: Sequence[Flaw], heated: Heated) -> Indication:
    """Its outline takes in the `others`, which are parts of the same object."""
    face = heated.face
    axes = face.lattice.columns.centres_mm, face.lattice.rows.centres_mm
    echo, snr, highest = flaw.echo, abs(flaw.peak.snr), float(flaw.image[flaw.at])
    whole = np.zeros_like(flaw.core)
    for each in others:
        whole |= ndimage.binary_dilation(ndimage.binary_fill_holes(each.outline.inside))
    outline = contour(whole | flaw.outline.inside, *axes, flaw.at, 0.5)
    plateau = float(np.median(flaw.image[flaw.core & (flaw.image >= _PLATEAU * highest)]))
    half = contour(np.where(whole, highest, flaw.image * flaw.outline.inside), *axes, flaw.at, plateau / 2)
    lateral = outline.length_mm * float(np.hypot(_LATERAL_ERROR, 1 / max(snr, 1)))
    sigma = lateral, lateral, float(np.hypot(echo.spread_mm, _DEPTH_ERROR * echo.depth_mm))
    x_mm, y_mm = outline.centre_mm.tolist()
    found = Indication(x_mm, y_mm, echo.depth_mm, sigma, outline.length_mm, highest, snr)
    return replace(
        found,
        extent_mm=extent_of(flaw, half.inside, heated),
        area_mm2=half.area_mm2,
        outline_mm=half.polygon_mm(*axes),
        takes_heat=echo.takes_heat,
        score=flaw.peak.ratio,
    )
