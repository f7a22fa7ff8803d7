"""Which sources hang together, and how far they extend."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from edge.detection.internal.tuning import TUNING
from edge.imaging.constants import BOX_WIDTH

_TELLING_SNRS = (20, 300)  # above these the model's error hides the ripple; below them, nothing is a row


def linked(points_mm: np.ndarray, depths_mm: np.ndarray) -> np.ndarray:
    """[point, point]. Heat cannot show a gap that is narrower than about its depth."""
    return np.asarray(cdist(points_mm, points_mm) < TUNING.chain_link * np.minimum(depths_mm[:, None], depths_mm))


def unresolved(points_mm: np.ndarray, depths_mm: np.ndarray, snrs: np.ndarray) -> np.ndarray:
    """[point, point]: whether the gap between two sources could be filled with heat, for all that the face shows.

    A row of sources differs from a wire by a ripple that fades with depth as exp(−2πz/gap), as in Eq. 13.
    """
    fainter = np.clip(np.minimum(snrs[:, None], snrs), *_TELLING_SNRS)
    widest_mm = TUNING.unseen_gap * 2 * np.pi * np.minimum(depths_mm[:, None], depths_mm) / np.log(fainter)
    return np.asarray(cdist(points_mm, points_mm) < widest_mm)


def groups_of(links: np.ndarray) -> list[np.ndarray]:
    """The points that hang together through `links` [point, point], as masks."""
    if links.sum() == len(links):
        return list(links)
    count, labels = connected_components(links)
    return [labels == n for n in range(count)]


def span_mm(points_mm: np.ndarray) -> float:
    """The greatest distance between two of the points, if there are any."""
    return float(cdist(points_mm, points_mm).max(initial=0))


def sides_mm(points_mm: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The length and width of the evenly heated rectangle that has the points' second moments."""
    offsets = points_mm - weights @ points_mm / weights.sum()
    variances = np.linalg.eigvalsh(offsets.T * weights @ offsets / weights.sum())
    _, width, length = (BOX_WIDTH * np.sqrt(np.maximum(variances, 0))).tolist()
    return length, width
