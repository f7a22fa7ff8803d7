"""The bins along a part's outline. They are not judged, but they show whether the part lay still."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from edge.detection.scatter import root_inverse
from edge.detection.taught.placed import Placed

_QUANTILE = 0.75  # a slide shows along half of the outline or more, and a defect only along a short stretch
_SHARES = -0.25, 1.5  # of the part in a bin: a sharp edge rings, and a lamp is uneven
_SAMPLES = 2000


class Rim:
    def __init__(self, outline: np.ndarray) -> None:
        inside = outline > 0.5
        rim = ndimage.binary_dilation(inside) & ndimage.binary_dilation(~inside)
        near = ndimage.binary_dilation(rim, iterations=4) & ~ndimage.binary_dilation(rim, iterations=2)
        self._bins = [_some(each) for each in (rim, near & inside, near & ~inside)]

    def flicker(self, placed: Placed) -> float:
        """What no fixed mixture of the part's course and the fixture's explains there, in the noise's power."""
        images, seen = placed.face.images, placed.face.seen.ravel() > 0
        whiten = root_inverse(placed.noise)
        rim, part, fixture = (whiten @ images.reshape(len(images), -1)[:, bins[seen[bins]]] for bins in self._bins)
        if not (rim.size and part.size and fixture.size):
            return 0.0
        fixture = np.median(fixture, axis=1)
        rim, contrast = rim - fixture[:, None], part.mean(axis=1) - fixture
        shares = np.clip(contrast @ rim / (contrast @ contrast + 1e-30), *_SHARES)
        return float(np.quantile(np.square(rim - np.outer(contrast, shares)).mean(axis=0), _QUANTILE))


def _some(mask: np.ndarray) -> np.ndarray:
    bins = np.flatnonzero(mask)
    return bins[:: len(bins) // _SAMPLES + 1]
