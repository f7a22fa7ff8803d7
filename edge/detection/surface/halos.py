"""What a flaw's own heat makes of the places around it, so that it is not taken for further flaws."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edge.detection.surface.bands import Bands
from edge.detection.surface.departures import Level
from edge.detection.surface.echo_fit import Echo
from edge.detection.surface.heated import Heated
from edge.detection.surface.pooling import Scale, pyramid
from edge.detection.surface.residual import Left
from edge.detection.surface.tuning import TUNING
from edge.imaging.compiled import compiled
from edge.imaging.mixing import mixed
from edge.imaging.peaks import box_of


@compiled
def _apart2(core: np.ndarray, rows: np.ndarray, columns: np.ndarray, down_mm: float, across_mm: float) -> np.ndarray:
    """The squared distances from `core` of the bins in these rows and columns, which may lie beyond its array."""
    out, line = np.full((len(rows), len(columns)), np.inf), np.empty(len(columns))
    last = core.shape[1] - 1
    for row in range(len(core)):
        held = core[row]
        for i in range(len(line)):
            line[i] = 0.0 if 0 <= columns[i] <= last and held[columns[i]] else np.inf
        for column in range(last + 1):
            if held[column] and not (0 < column < last and held[column - 1] and held[column + 1]):
                for i in range(len(line)):
                    line[i] = min(line[i], ((columns[i] - column) * across_mm) ** 2)
        for n in range(len(rows)):
            down2, nearest = ((rows[n] - row) * down_mm) ** 2, out[n]
            for i in range(len(line)):
                nearest[i] = min(nearest[i], down2 + line[i])
    return out


class Halos:
    """At each scale, the most that the patches so far make of each place, as a length under `whiten`."""

    def __init__(self, heated: Heated, residual: Left, levels: Sequence[Level], whiten: np.ndarray) -> None:
        self._heated, self._residual, self._levels, self._whiten = heated, residual, levels, whiten
        self._halos = [np.zeros(level.ratio.shape, np.float32) for level in levels]
        self._over = [np.flatnonzero(level.ratio > 1) for level in levels]
        self._lengths = [self._length(level.beyond) for level in levels]

    def _length(self, means: np.ndarray) -> np.ndarray:
        return np.asarray(np.sqrt(np.square(mixed(self._whiten, means)).sum(axis=0)))

    def _lengths_in(self, level: Level, places: tuple[slice, slice]) -> np.ndarray:
        return self._length(level.means_in(places, self._residual))

    def explain(self, n: int, place: tuple[int, int]) -> bool:
        """Whether that place of level `n` departs by no more than they do."""
        row, column = place
        length = self._lengths_in(self._levels[n], (slice(row, row + 1), slice(column, column + 1)))
        return not length[0, 0] > self._halos[n][place]

    def explained(self, n: int) -> np.ndarray:
        """The same for all its places beyond the limit: the flat indices of those for which it holds."""
        return np.asarray(self._over[n][~(self._lengths[n] > self._halos[n].ravel()[self._over[n]])])

    def add(self, core: np.ndarray, bands: Bands, echo: Echo, found_at: int) -> None:
        reach = bands.length(self._whiten @ echo.modes.T)
        reach /= reach[bands.window].max() + 1e-30
        # The sound plate's fit spreads some of a flaw over the whole view.
        far = TUNING.far_halo * float(reach.sum()) / core.size
        shapes, strengths, held = [], [], box_of(core)
        whole = np.zeros(core.shape, np.float32)
        whole[bands.box] = reach
        for level, pool in zip(self._levels, pyramid(self._heated.tables.scales, whole, None), strict=True):
            scale, shape = level.scale, pool + far
            around, apart2 = self._around(np.ascontiguousarray(core[held]), held, scale)
            within = apart2 <= apart2.min() + (scale.sigma_mm / 2) ** 2
            top, inner = float(shape[around][within].max()), box_of(within)
            rows, columns = (slice(a.start + b.start, a.start + b.stop) for a, b in zip(around, inner, strict=True))
            strengths.append(float(self._lengths_in(level, (rows, columns))[within[inner]].max()) / top)
            shape *= TUNING.halo
            shape[around] = np.maximum(shape[around], top * np.exp(-apart2 / (4 * scale.sigma_mm**2)))
            shapes.append(shape)
        for halo, shape, strength in zip(self._halos, shapes, strengths, strict=True):
            halo += shape * min(strength, 1.5 * strengths[found_at])

    def _around(
        self, core: np.ndarray, held: tuple[slice, slice], scale: Scale
    ) -> tuple[tuple[slice, slice], np.ndarray]:
        """The places that a scale blurs the core to, and their squared distances from it."""
        pitches_mm, spans, offsets = self._heated.face.view.isotropic_pitch_mm, [], []
        for bins, span, pitch_mm in zip((scale.row_bins, scale.column_bins), held, pitches_mm, strict=True):
            margin = TUNING.halo_reach * scale.sigma_mm / pitch_mm
            first, stop = np.searchsorted(bins, [span.start - margin, span.stop + margin]).tolist()
            spans.append(slice(max(first - 1, 0), stop + 1))
            offsets.append(bins[spans[-1]] - span.start)
        return (spans[0], spans[1]), _apart2(core, offsets[0], offsets[1], *pitches_mm)
