"""The lamp's factored sums are those of its full matrix."""

import numpy as np

from edge.detection.surface.detector import SurfaceDetector
from edge.detection.surface.lamp import Lit
from edge.simulation.floor_scenes import SCENES

DETECTOR = SurfaceDetector(SCENES["bracket"]().profile)
SHAPE = 45, 58


def test_the_normal_equations_are_those_of_the_full_matrix():
    rng, lamp = np.random.default_rng(0), DETECTOR.tables_of(DETECTOR.view_of(None, SHAPE)).lamp
    lit = Lit(lamp, rng.normal(size=(3, len(lamp.from_knots))))
    full = lit.on_cells(np.eye(np.prod(lit.shape)))  # [amount, image, cell]
    weights, cells = rng.uniform(size=full.shape[2]), rng.normal(size=full.shape[1:])
    normal = np.tensordot(full * weights, full, ((1, 2), (1, 2)))
    np.testing.assert_allclose(lit.normal(weights), normal, atol=1e-10 * normal.max())
    np.testing.assert_allclose(lit.against(cells), (full * cells).sum(axis=2), atol=1e-8 * np.abs(full).max())
