"""The residual, focused with the echo of a flat flaw into the sharpest image of its contrast."""

from __future__ import annotations

import numpy as np

from edge.detection.residual import Residual
from edge.detection.surface.echoes import SEARCHED_KINDS, SINK_KINDS
from edge.detection.surface.heated import Heated
from edge.imaging.fsaft import Volume, filtered

_SCATTER_WEIGHT = 3.0  # a curve is weighted as if it scattered so much more: what scatters is also badly modelled
_SHARPNESS = 0.1  # the share of a flaw's strongest signal under which a lateral mode is no longer restored
_BINS_AVERAGED = 10  # by the smallest flaw that the volume is made for


def focusing(heated: Heated, scatter: np.ndarray, depth: int, echo: np.ndarray) -> np.ndarray:
    """[ring, image]: least squares for the outline of a flaw with that `echo` [tabled wavenumber, image].

    `scatter` [ring, image, image] is that of a mean over about the flaw's area, for the usual heat.
    """
    late, wanted = (
        heated.late_errors[depth],
        heated.tables.scales.rings.resampled(echo, heated.tables.echoes.wavenumbers),
    )
    gains = np.linalg.solve(heated.curve_errors + late @ late.T + _SCATTER_WEIGHT**2 * scatter, wanted[..., None])[
        ..., 0
    ]
    power = (gains * wanted).sum(axis=1) + 1e-200
    # Wide modes are always restored in full, or a flaw's image would have a dip around it, and be too small.
    strongest = np.maximum.accumulate(power[::-1])[::-1]
    passed = (1 + _SHARPNESS) * strongest / (strongest + _SHARPNESS * strongest[0])
    return np.asarray(gains * (passed / np.maximum(power, strongest / 100))[:, None])


def sharp_volume(heated: Heated, residual: Residual, with_sinks: bool, threshold: float) -> Volume:
    """Over its noise, with one slice for each depth: the kind of flaw that shows most."""
    tables, rings, lattice = heated.tables, heated.tables.scales.rings, heated.face.lattice
    scatter = residual.search.scatter.rings / heated.heat**2
    kinds, shares = SEARCHED_KINDS + SINK_KINDS * with_sinks, rings.sums(np.ones(lattice.shape)) / rings.step.size
    values = np.empty((*lattice.shape, len(tables.slices)), np.float32)
    for n, depth in enumerate(tables.slices):
        each = (
            focusing(heated, scatter / (_SCATTER_WEIGHT**2 * _BINS_AVERAGED), depth, heated.echoes[depth, :, kind])
            for kind in kinds
        )
        gains = np.stack(list(each), axis=2) * heated.contrasts[depth, kinds]
        noise = np.maximum(
            heated.noise * np.sqrt(shares @ np.square(gains).sum(axis=1)), tables.min_contrast / threshold
        )
        table = rings.tables(gains / (heated.heat * noise))
        values[..., n] = (
            lattice.from_modes(filtered(residual.modes, table, rings.step)).max(axis=2) * residual.judged.bins
        )
    unit, depths_mm = np.ones((1, 1, 1), np.float32), tables.echoes.depths_mm[tables.slices]
    return Volume(values, unit, unit, lattice.columns.centres_mm, lattice.rows.centres_mm, depths_mm)
