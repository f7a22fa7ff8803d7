"""The faintest flaw at each depth that this part's own noise and clutter would have let through.

The search is nearly linear, so a flaw's echo is put through the very filters that were used.
"""

from __future__ import annotations

import numpy as np

from edge.acquisition.pixel_health import quantile_of
from edge.detection.indications import Faintest, unseen_depths
from edge.detection.limits import STATED_PLACES
from edge.detection.residual import Residual
from edge.detection.surface.echoes import BARRIERS, HOLE, RESISTANCES
from edge.detection.surface.heated import LEAST_FLUX, Heated
from edge.detection.surface.tuning import TUNING
from edge.detection.surface.whole_view import WholeView
from edge.findings import Finding

# The sound plate's fit takes some of a wide flaw, and the more the fainter that is.
_ABSORBED = 2.5  # times its share of the view
_LEAST_LEFT = (0.5, 0.8)  # of the thinnest film, and of a hole


def sensitivity(
    heated: Heated, remainder: Residual, whole: WholeView
) -> tuple[tuple[Faintest, ...], tuple[Finding, ...]]:
    """For some depths from the shallowest to the deepest, and what keeps the part from passing if any is not seen."""
    tables, face = heated.tables, heated.face
    depths, widths, named = tables.echoes.depths_mm, tables.widths_mm, tables.rules.smallest_flaw
    echoes = heated.echoes[tables.stated][:, :, BARRIERS].swapaxes(1, 2)
    courses = heated.heat * tables.scales.rings.resampled(echoes, tables.echoes.wavenumbers)
    values = remainder.search.above_discs(courses)
    # A wide flaw reaches the usual places, wherever it lies.
    usual, shown = (
        np.max([(each.T / limit).max(axis=-1).T for each, limit in zip(values, limits, strict=True)], 0).swapaxes(1, 2)
        for limits in zip(*remainder.limits_at([0.5, STATED_PLACES]), strict=True)
    )
    # The flaw may lie where the face is dim, and the reference takes its share of the view for the part's own.
    dim = min(quantile_of(heated.flux, 1 - STATED_PLACES, remainder.judged.bins) / LEAST_FLUX, 1)
    view_mm = np.ptp(face.lattice.corners_mm, axis=0)
    shares = np.prod(np.minimum(widths[:, None] / view_mm, 1), axis=1, keepdims=True)
    beside = np.maximum(1 - _ABSORBED * shares, np.linspace(*_LEAST_LEFT, len(RESISTANCES)))
    shown, usual = (each * dim * beside / TUNING.sure_margin for each in (shown, usual))

    rows = []
    for depth, by_width, gap in zip(tables.stated, shown, usual[..., -1].max(axis=1), strict=True):
        z_mm = float(depths[depth])
        width = len(widths) - 1 if named else int(by_width[:, 0].argmax())
        resistance = _least(RESISTANCES * z_mm, by_width[width])
        amplitude = _least(heated.contrasts[depth, BARRIERS], by_width[width])
        width_mm = float(widths[width])
        if named:
            seen = resistance <= (named.resistance_mm or RESISTANCES[-1] * z_mm)
        elif not (seen := bool(np.isfinite(amplitude))):
            # Nothing narrower than an air gap over half of the view, or under all of it, is sure to show.
            seen = bool(gap >= 1 or whole.shows(heated.echoes[depth, 0, HOLE]) >= TUNING.sure_margin)
            if seen:
                amplitude = float(heated.contrasts[depth, HOLE])
                width_mm = float(widths[-2] if gap >= 1 else view_mm.max())
        seen = bool(seen and amplitude <= (tables.rules.smallest_amplitude or np.inf))
        gap_mm = _narrowest(widths[:-1], by_width[:-1, -1])
        rows.append(Faintest(z_mm, amplitude, seen, width_mm, resistance, gap_mm))
    what = "the smallest flaw that matters" if named or tables.rules.smallest_amplitude else "even a wide air gap"
    return tuple(rows), unseen_depths(rows, what)


def _least(strengths: np.ndarray, shown: np.ndarray) -> float:
    """The strength that just shows. Below the weakest tabled one, an echo is in proportion to it."""
    shown = np.maximum.accumulate(np.maximum(shown, 1e-30))
    if shown[-1] < 1:
        return np.inf
    return float(np.exp(np.interp(0, np.log(shown), np.log(strengths))) / max(shown[0], 1))


def _narrowest(widths_mm: np.ndarray, shown: np.ndarray) -> float:
    """Nothing is claimed for what is narrower than three bins."""
    return max(_least(widths_mm, shown), 1.5 * float(widths_mm[0]))
