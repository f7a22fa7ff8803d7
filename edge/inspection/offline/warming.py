"""How a view warms, gathered frame by frame in a bounded space: the whole face's curve, and each small block's."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from edge.inspection.tuning import TUNING

# Along each side of the view.
_ONSET_BLOCKS = 20  # blocks
_LEAST_CURVE_NOISE = 1e-4  # of the curve's range
_BLOCK_SIDE = 4  # pixels
_MOST_BLOCKS = 65_536  # blocks
_KEPT_VALUES = 16_000_000  # values of 4 bytes
_KEPT_TIMES = 4000  # pieces of time
_TRIMMED = 0.1  # of the blocks, at each end
_OVER_NEIGHBOURS = 2.0  # times the power of the second warmest neighbour
_SPOT_SHARE = 0.8  # of the warmest block's power


def curve_noise(curve: np.ndarray) -> float:
    # Exact: the median of a second difference's size, in standard deviations.
    rough = float(np.median(np.abs(np.diff(curve, 2)))) / 1.65 if len(curve) > 2 else 0.0
    return max(rough, _LEAST_CURVE_NOISE * float(np.ptp(curve)), 1e-30)


class Warming:
    """All values are rises over the first frame. Where memory asks for it, the blocks keep means of several frames."""

    def __init__(self, frames: int, shape: tuple[int, ...]) -> None:
        # A block stays small in a wide view, or a point's curve would turn into a plane's.
        least = math.ceil(math.sqrt(shape[0] * shape[1] / _MOST_BLOCKS))
        self._sides = [min(max(min(-(-n // _ONSET_BLOCKS), _BLOCK_SIDE), 2, least), n) for n in shape]
        grid = shape[0] // self._sides[0], shape[1] // self._sides[1]
        self._stride = max(math.ceil(frames / min(_KEPT_VALUES // math.prod(grid), _KEPT_TIMES)), 1)
        self.blocks = np.zeros((-(-frames // self._stride), *grid), np.float32)  # [piece of time, row, column]
        self.face = np.zeros(frames)  # [frame]
        self._first, self._added = np.empty(0), 0

    def add(self, frame: np.ndarray) -> None:
        (rows, columns), (high, wide) = self.blocks.shape[1:], self._sides
        with np.errstate(invalid="ignore", over="ignore"):
            strips = frame[: rows * high].reshape(rows, high, -1).sum(axis=1, dtype=np.float32)
            sums = np.add.reduce([strips[:, n : columns * wide : wide] for n in range(wide)])
            self._first = self._first if self._added else sums
            rise = (sums - self._first) / (high * wide)
        rise[~np.isfinite(rise)] = 0
        piece = self._added // self._stride
        self.blocks[piece] += rise / min(self._stride, len(self.face) - piece * self._stride)
        some = np.sort(rise.ravel()[:: rise.size // TUNING.sampled_pixels + 1])
        cut = int(_TRIMMED * len(some))
        self.face[self._added] = some[cut : len(some) - cut].mean(dtype=float)
        self._added += 1

    def in_pieces(self, values: np.ndarray) -> np.ndarray:
        """[frame] to [piece of time]"""
        starts = np.arange(0, len(values), self._stride)
        return np.asarray(np.add.reduceat(values, starts) / np.diff(starts, append=len(values)))

    def warmest(self) -> np.ndarray:
        """[piece of time] of the spot that warms most against the face."""
        # A noisy pixel has power too, but none that lasts from one frame to the next.
        total = lasting = before = np.zeros(self.blocks.shape[1:])
        for blocks, face in zip(self.blocks, self.in_pieces(self.face), strict=True):
            rise = blocks - face
            total, lasting, before = total + rise, lasting + rise * before, rise
        variation = np.where(total > 0, np.maximum(lasting - total**2 / len(self.blocks), 0), 0)
        # Nor does a pixel that blinks have warm neighbours.
        if min(variation.shape) > 2:
            around = np.ones((3, 3), bool)
            variation = np.minimum(variation, _OVER_NEIGHBOURS * ndimage.rank_filter(variation, -3, footprint=around))
        at = np.unravel_index(variation.argmax(), variation.shape)
        spots = ndimage.label(variation >= _SPOT_SHARE * variation[at])[0]
        spot = spots == spots[at]
        return np.array([each[spot].mean(dtype=float) for each in self.blocks])
