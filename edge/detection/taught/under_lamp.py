"""Surface heating: what the good parts do not explain goes to the surface detector's search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edge.detection.indications import Detection
from edge.detection.surface.bands import Bands
from edge.detection.surface.heated import Heated
from edge.detection.surface.pooling import covers
from edge.detection.surface.residual import Learnt
from edge.detection.surface.survey import survey
from edge.detection.surface.tables import ViewTables
from edge.detection.surface.tuning import TUNING as SURFACE
from edge.detection.taught.comparison import Comparison
from edge.detection.taught.lesson import Scatter
from edge.detection.taught.scatter import Pool
from edge.findings import Finding
from edge.imaging.mixing import each_with


class _Left:
    """Stands in for the residual of a sound plate's fit."""

    def __init__(self, comparison: Comparison, heated: Heated, weights: np.ndarray, learnt: list[Learnt]) -> None:
        self.seen = self.flawless = weights
        self.covers = covers(heated.tables.scales, weights)
        self.images = each_with(np.divide, comparison.left, np.array(heated.heat, np.float32))
        self.flux = np.maximum(heated.flux, SURFACE.least_flux)
        self.sideways, self.learnt = np.zeros((len(self.images),) * 2), learnt

    def absorbed(self, bands: Bands) -> float:
        return 0.0


def flaws_in(
    comparison: Comparison,
    scatter: Scatter,
    pools: list[Pool],
    limits: list[np.ndarray],
    tables: ViewTables,
    threshold: float,
) -> Detection | Finding:
    face = comparison.placed.face
    weights = scatter.weights * (face.seen > 0)
    # A good part with this one's emissivity. What is hardly heated or hardly radiates was not seen.
    heated = Heated(replace(face, images=each_with(np.subtract, face.images, comparison.left), seen=weights), tables)
    if unheated := heated.unheated():
        return unheated
    learnt = [
        Learnt(limit / heated.heat**2, pool.at_places(widening))
        for pool, limit, widening in zip(pools, limits, scatter.widening, strict=True)
    ]
    return survey(heated, _Left(comparison, heated, weights, learnt), threshold)
