"""Streaming K⁺: frames are folded into a few images as they arrive, and are not kept.

Frames are taken sixteen at a time. While the basis hardly changes they are only summed into a bin; bins are
projected eight at a time. The Gram matrix of the weights really used is summed alongside, which makes
dropped frames, uneven times and a short record exact least squares.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np
import scipy

from edge.imaging import fold_kernels
from edge.imaging.basis import Basis
from edge.imaging.fold_kernels import IMAGES_AT_ONCE, SLOTS
from edge.imaging.jumps import Trace
from edge.imaging.mixing import mixed

# How far the basis may turn within a bin, in radians: costs 2 % of the information.
_BIN_ARC = 0.5  # radians
_SMOOTH_ARC = 3  # times bin_arc, within which a group of frames shows its noise
_SMOOTH_FROM = 0.1  # of the measuring time
_PROBE_FROM = 0.03  # of the measuring time: earlier frames stay out of the noise image
_LEAST_SAMPLED = 1e-6  # of the frames, in the Gram matrix
_LEAST_PROBE = 1e-2  # of the frames, in the Gram matrix
_GROUP = 4
BATCH = 16  # frames that are referred to at most


@dataclass(frozen=True)
class PixelStatistics:
    """What folding learnt of each pixel [row, column], in the frames' own unit."""

    first: np.ndarray
    peak: np.ndarray
    variance: np.ndarray  # of the noise from frame to frame
    variance_samples: int


@dataclass(frozen=True)
class Projection:
    """A recording reduced to images of equal, independent noise, free of each pixel's offset.

    They are ordered by singular value, so truncating K⁺ means using the first few.
    """

    sums: np.ndarray  # [sum, row, column], the fold's own: mixing them is left until they are binned
    mixing: np.ndarray  # [image, sum]
    probe: np.ndarray | None  # [sum], mixes one more such image, which holds nothing but noise
    response: np.ndarray  # [image, lag], takes an impulse response to its value in each image
    sampling: np.ndarray  # [image, node], the same for a temperature given at the basis's nodes
    ramp: np.ndarray  # [image], what a drift of one unit a second leaves in each
    singular_values: np.ndarray  # [image]
    to_waves: np.ndarray  # [wave, image], K⁺ from each image to the basis's right singular vectors
    frames: int

    def images(self, which: slice = slice(None)) -> np.ndarray:
        return mixed(self.mixing[which], self.sums)


class Fold:
    """Folds one recording. `window` is the part of each frame that is used."""

    def __init__(
        self, basis: Basis, window: tuple[slice, slice], shape: tuple[int, ...], trace: Trace | None = None
    ) -> None:
        """`shape` is the window's."""
        self._basis = basis
        self._window, self._trace = window, trace
        self._nodes, self._arc = basis.nodes_s.tolist(), basis.arc.tolist()
        self._shape, pixels = shape, int(np.prod(shape))
        count = basis.weights.shape[1] + 3
        self._images = fold_kernels.aligned_zeros(count + -count % IMAGES_AT_ONCE, pixels)
        self._roughness = fold_kernels.aligned_zeros(1, pixels)[0]
        self._gram = np.zeros((count, count))
        self._at_nodes = np.zeros((len(basis.nodes_s), count))
        self._at_lags = np.zeros((count, len(basis.lags_s)))
        self._ramp = np.zeros(count)
        self._first = self._peak = self._runs = self._slots = np.empty(0)
        self._frames: list[np.ndarray] = []
        self._times: list[float] = []
        self._slot_times: list[float] = []
        self._slot_of: list[int] = []
        self._used = 0
        self._bin_start: float | None = None
        self._smooth_groups = 0

    def add(self, t: float, frame: np.ndarray) -> None:
        """Take a read-only, C-ordered uint16 or float32 frame. It must stay unchanged until it is folded in."""
        self._frames.append(frame)
        self._times.append(t)
        if len(self._frames) == BATCH:
            self._take_batch()

    def _position(self, t: float) -> float:
        return -1.0 if t <= 0 else self._arc[min(bisect_left(self._nodes, t), len(self._arc) - 1)]

    def _free_slot(self) -> np.ndarray:
        if not self._slots.size:
            self._slots = fold_kernels.new_slots(self._first.size)
        if self._used == SLOTS:
            self._project()
        return self._slots[self._used]

    def _begin(self, frame: np.ndarray) -> None:
        self._runs = fold_kernels.pixel_runs(self._window, frame.shape[1], self._shape)
        self._first = frame[self._window].flatten()
        self._peak = np.nan_to_num(self._first, nan=-np.inf)

    def _take_batch(self) -> None:
        count, times = len(self._frames), self._times
        if not self._first.size:
            self._begin(self._frames[0])
        frames = tuple([frame.ravel() for frame in self._frames + self._frames[-1:] * (BATCH - count)])
        self._frames, self._times = [], []
        if count == BATCH and self._position(times[-1]) - self._position(times[0]) <= _BIN_ARC:
            self._take(frames, 0, times)
        else:
            for first in range(0, count, _GROUP):
                self._take(frames, first, times[first : first + _GROUP])
        if self._trace:
            self._trace.add(frames, times)

    def _take(self, frames: tuple[np.ndarray, ...], first: int, times: list[float]) -> None:
        """Into one bin if they are whole groups and the basis allows it, and else each into its own."""
        start, end = self._position(times[0]), self._position(times[-1])
        groups = len(times) // _GROUP
        together = groups > 0 and end - start <= _BIN_ARC
        smooth = (
            groups > 0 and end - start <= _SMOOTH_ARC * _BIN_ARC and not 0 < times[-1] < _SMOOTH_FROM * self._nodes[-1]
        )
        keep = together and self._bin_start is not None and end - self._bin_start <= _BIN_ARC
        slot = self._slots[self._used - 1] if keep else self._free_slot()
        fold_kernels.add_groups(
            frames, first, first + len(times), self._runs, self._first, slot, keep, self._roughness, smooth, self._peak
        )
        self._smooth_groups += groups * smooth
        if together:
            if not keep:
                self._used, self._bin_start = self._used + 1, start
            self._slot_times += times
            self._slot_of += [self._used - 1] * len(times)
            return
        for t, frame in zip(times, frames[first:], strict=False):
            fold_kernels.set_single(frame, self._runs, self._first, self._free_slot())
            self._slot_times.append(t)
            self._slot_of.append(self._used)
            self._used += 1
        self._bin_start = None

    def _project(self) -> None:
        times, basis = self._slot_times, self._basis
        # The nodes either side of these times, or the last two for times beyond them.
        first = min(max(bisect_right(self._nodes, min(times)) - 1, 0), len(self._nodes) - 2)
        near = slice(first, max(bisect_right(self._nodes, max(times)) + 1, 2))
        before = self._at_nodes[near].copy()
        weights = fold_kernels.weigh_slots(
            np.array(times, np.float64),
            np.array(self._slot_of, np.int64),
            basis.nodes_s,
            basis.weights,
            self._gram,
            self._at_nodes,
            self._ramp,
            _PROBE_FROM * self._nodes[-1],
        )
        self._at_lags += (self._at_nodes[near] - before).T @ basis.convolution[near]
        fold_kernels.project(self._slots, weights, self._images)
        self._slot_times, self._slot_of, self._used, self._bin_start = [], [], 0, None

    def take_waiting(self) -> None:
        """Sum the frames that still wait, which completes the trace. More frames may follow."""
        if self._frames:
            self._take_batch()

    def flush(self) -> None:
        """Fold in the frames and bins that still wait. More frames may follow."""
        self.take_waiting()
        if self._used:
            self._project()
        self._slots = np.empty(0)  # the verdict has a use for the room

    def statistics(self) -> PixelStatistics:
        self.flush()
        variance = self._roughness / max(self._smooth_groups, 1)
        first, peak, variance = (each.reshape(self._shape) for each in (self._first, self._peak, variance))
        return PixelStatistics(first, peak, variance, self._smooth_groups)

    def level(self) -> np.ndarray:
        """[row, column], the mean of the frames up to time 0, or else the first frame."""
        self.flush()
        return np.asarray(self._first + self._images[1] / np.float32(max(self._gram[0, 1], 1))).reshape(self._shape)

    def projection(self, scale: float = 1.0) -> Projection:
        """The frames so far, times `scale`. There must be two at different times after time 0."""
        self.flush()
        signal, probe = _whiten(self._gram)
        response = signal @ self._at_lags
        left, singular, right = np.linalg.svd(response @ self._basis.wave_responses)
        count = len(singular)
        rows = left.T[:count] @ signal
        return Projection(
            self._images[: len(self._gram)].reshape(-1, *self._shape),
            (rows * scale).astype(np.float32),
            None if probe is None else (probe * scale).astype(np.float32),
            left.T[:count] @ response,
            rows @ self._at_nodes.T,
            rows @ self._ramp,
            singular,
            right[:count].T / np.maximum(singular, singular[0] * 1e-12),
            round(self._gram[0, 0]),
        )


def stored_projection(
    basis: Basis, times_s: np.ndarray, weights: np.ndarray, ramp: np.ndarray, frames: int
) -> Projection:
    """Images are weighted sums over time, whatever basis chose the weights, so the tables may have changed since."""
    between = scipy.interpolate.make_interp_spline(basis.nodes_s, np.eye(len(basis.nodes_s)), k=1)(times_s)
    sampling = weights @ between
    response = sampling @ basis.convolution
    to_images = response @ basis.wave_responses
    singular = np.linalg.norm(to_images, axis=1)
    to_waves, nothing = to_images.T / np.maximum(singular, singular[0] * 1e-12) ** 2, np.empty(0)
    return Projection(nothing, nothing, None, response, sampling, ramp, singular, to_waves, frames)


def _whiten(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Mixtures of the summed images that are orthonormal over the frames and blind to a constant."""
    unit = np.eye(len(gram))
    centred = unit[1:] - np.outer(gram[1:, 0] / gram[0, 0], unit[0])
    values, vectors = np.linalg.eigh(centred[:-1] @ gram @ centred[:-1].T)
    # Directions that the frames hardly sampled would amplify the rounding of the float32 sums.
    kept = values > _LEAST_SAMPLED * gram[0, 0]
    signal = (vectors[:, kept] / np.sqrt(values[kept])).T @ centred[:-1]
    probe = centred[-1] - (signal @ gram @ centred[-1]) @ signal
    norm = probe @ gram @ probe
    return signal, probe / np.sqrt(norm) if norm > _LEAST_PROBE * gram[0, 0] else None
