"""Spreads a result's sensitivity, which is one figure for each depth, over the places of the part."""

from __future__ import annotations

import numpy as np

from edge.detection.indications import Faintest
from edge.detection.limits import STATED_PLACES
from edge.detection.taught.detector import TaughtDetector

_WIDTH_PER_SIGMA = 3.2  # of a flaw, and of the scale that shows it best


def spread_at_places(detector: TaughtDetector, sigma_mm: float, z_mm: float) -> np.ndarray:
    """[row, column]: how far good parts scatter near that scale and depth, over the usual; NaN where not judged."""
    reference, scales = detector.reference, detector.heating.scales
    n = int(np.abs(np.log([each.sigma_mm / sigma_mm for each in scales.each])).argmin())
    scale, spreads = scales.each[n], reference.spread.by_scale(scales)[n]
    depth = int(np.abs(np.log(scales.depths_mm[scale.depths] / z_mm)).argmin())
    places = spreads.reshape(len(scale.depths), -1, *spreads.shape[1:])[depth].mean(axis=0)
    bins = np.where(reference.judged, scale.at_bins(places, reference.judged.shape), np.nan)
    return np.asarray(bins / np.nanmin(bins))


def faintest_at_places(detector: TaughtDetector, row: Faintest) -> np.ndarray:
    """[row, column]: the amplitude that surely shows at that depth; NaN where nothing is judged.

    The result's figure is for a poor place, so most places are better.
    """
    times = spread_at_places(detector, (row.width_mm or row.z_mm) / _WIDTH_PER_SIGMA, row.z_mm)
    times /= np.nanquantile(times, STATED_PLACES)
    # Beside an insert, an object must also change that one's heat, which only the result's figure allows for.
    lattice = detector.heating.scales.lattice
    x_mm, y_mm = np.meshgrid(lattice.columns.centres_mm, lattice.rows.centres_mm)
    for x, y, z in detector.reference.inserts[:, 1:4]:
        times = np.maximum(times, np.hypot(x_mm - x, y_mm - y) < z)
    return np.asarray(row.amplitude * times)
