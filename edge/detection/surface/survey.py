"""Surface heating: from a residual's volume to flaws, and to doubts where no flaw explains it."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from edge.detection.indications import Detection
from edge.detection.residual import Judged, Residual
from edge.detection.scatter import Scatter
from edge.detection.search import Search, Slices
from edge.detection.surface.contrast import sharp_volume
from edge.detection.surface.echoes import SEARCHED_KINDS
from edge.detection.surface.flaw_fit import Flaw, FlawFit
from edge.detection.surface.flaw_model import modes_of
from edge.detection.surface.heated import Heated
from edge.detection.surface.objects import objects_of
from edge.detection.surface.sensitivity import sensitivity
from edge.detection.surface.tuning import TUNING
from edge.detection.surface.whole_view import WholeView
from edge.detection.tuning import TUNING as SHARED
from edge.findings import Finding, Reason
from edge.imaging.fsaft import Deferred

_BESIDE_WIDE_GAP = 0.1  # of its contrast
_MOST_FLAWS = 60
_BLIND = 1e4  # times the noise, for what counts for nothing


def search_for_flaws(heated: Heated, scatter: Scatter, sound: np.ndarray) -> Search:
    """It is blind to more or less of the `sound` course [image], which is only emissivity or the lamp."""
    blind = (_BLIND * heated.face.white) ** 2 * np.outer(sound, sound) / (sound @ sound)
    return Search(heated.tables.scales, _searched_courses(heated), scatter.plus(blind))


def _searched_courses(heated: Heated) -> np.ndarray:
    """[depth, kind, ring, image]"""
    echoes = heated.echoes[heated.tables.searched][:, :, SEARCHED_KINDS].swapaxes(1, 2)
    return heated.tables.scales.rings.resampled(echoes, heated.tables.echoes.wavenumbers)


def at_contrast(heated: Heated, search: Search, contrast: float) -> list[np.ndarray]:
    """For each scale [filter, 1, 1]: the most that its own flaw gives at that contrast, at any width."""
    tabled = heated.contrasts[heated.tables.searched][:, SEARCHED_KINDS]
    courses = _searched_courses(heated) * (contrast * heated.heat / tabled)[..., None, None]
    return [
        np.einsum("ffw->fw", values[:, scale.depths].reshape(len(values), len(values), -1))
        .max(axis=1)
        .astype(np.float32)[:, None, None]
        for scale, values in zip(search.scales.each, search.above_discs(courses), strict=True)
    ]


def residual_of(
    heated: Heated, modes: np.ndarray, judged: Judged, search: Search, slices: Slices, limits: Slices
) -> Residual:
    """No limit is lower than what a flaw of the profile's `min_contrast` gives."""
    least = at_contrast(heated, search, heated.tables.min_contrast)
    return Residual(modes, judged, search, list(map(np.maximum, limits, least)), slices)


class Explained(NamedTuple):
    residual: Residual
    flaws: list[Flaw]
    remainder: Residual
    unexplained: str = ""  # what is still over the limit, in words


def survey(heated: Heated, explanation: Explained, whole: WholeView, threshold: float) -> Detection:
    residual, flaws, remainder, unexplained = explanation
    found, doubts = objects_of(flaws, heated)
    doubts += [Finding(Reason.DISTURBED, unexplained, Reason.UNEXPLAINED_HEAT)] if unexplained else []
    score = max(remainder.peak.ratio, 1 if doubts else 0)
    wide, strongest = whole.departure(), max((each.amplitude for each in found), default=0)
    if isinstance(wide, Finding):
        doubts.append(wide)
    elif wide and wide.amplitude > strongest / 2:
        found = [wide, *(each for each in found if each.amplitude > _BESIDE_WIDE_GAP * wide.amplitude)]
    elif wide:
        doubts.append(Finding(Reason.DISTURBED, "the whole face is too warm", Reason.VIEW_WARMS))
    rows, unseen = sensitivity(heated, remainder, whole)
    sharp = partial(sharp_volume, heated, residual, any(flaw.echo.takes_heat for flaw in flaws), threshold)
    volume = Deferred(sharp, residual.search.picture(residual.slices, residual.limits, threshold))
    return Detection(tuple(found), (*doubts, *unseen), volume, rows, score=max(score, whole.ratio))


def explained(heated: Heated, residual: Residual) -> Explained:
    """Takes out the flaw at the highest peak, and searches again, until nothing is left or no flaw explains it."""
    flaws, remainder, lattice = list[Flaw](), residual, heated.face.lattice
    while (peak := remainder.peak).ratio > 1:
        if len(flaws) == _MOST_FLAWS:
            return Explained(residual, flaws, remainder, f"more than {_MOST_FLAWS} patches depart from a sound plate")
        flaw, left = FlawFit(heated, remainder, peak).flaw(), remainder
        if _is_certain(flaw, heated):
            left = remainder.without(modes_of(flaw, heated, remainder), TUNING.flaw_error)
        if abs(left.slices[peak.scale][peak.place]) > abs(peak.snr) / 2:
            where = f"({lattice.columns.centres_mm[peak.at[1]]:.1f}, {lattice.rows.centres_mm[peak.at[0]]:.1f}) mm"
            words = f"the face near {where} departs from a sound plate, but not as a flaw would make it"
            return Explained(residual, flaws, remainder, words)
        flaws.append(flaw)
        remainder = left
    return Explained(residual, flaws, remainder)


def _is_certain(flaw: Flaw, heated: Heated) -> bool:
    """What happens beyond the view can look much like an echo at its edge, and so can poor frames."""
    at_edge = any(flaw.core.take([0, -1], axis).any() for axis in (0, 1) if flaw.core.shape[axis] > 1)
    least = TUNING.edge_ratio if at_edge or heated.face.doubts else SHARED.surely_over
    return flaw.peak.ratio >= least and flaw.image[flaw.at] > 0 and flaw.echo.explained >= TUNING.least_explained
