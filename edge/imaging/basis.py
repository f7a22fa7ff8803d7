"""The singular vectors of K for one kind of measurement: what frames are folded onto."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from edge.imaging.heating import Heating, convolution, lag_grid
from edge.imaging.kernel import impulse_kernel, rank_for, travel_limit_mm
from edge.imaging.layers import Stack, layered_kernel

# Beyond the image's rank, for frame times other than the nominal ones.
_SPARE_VECTORS = 3  # vectors
# Linear interpolation between nodes is then good to 1e-5.
_NODE_STEP = 0.01  # ln t
_FIRST_NODE = 50  # nodes in the first frame period, were they even
_TABLE_NODES = 3000  # nodes over a tabled heating
_CELLS_PER_FINEST = 10  # cells of τ in the finest detail
_CELLS = (300, 2000)  # cells of τ: the fewest and the most
_FILTER_ORDER = 6  # the paper's


@dataclass(frozen=True)
class Experiment:
    """All that K and its singular vectors depend on."""

    diffusivity_mm2_s: float
    heat_loss_per_mm: float
    heating: Heating
    duration_s: float
    frame_rate_hz: float
    effective_snr: float
    finest_mm: float
    least_rank: int = 0
    low_pass_hz: float | None = None
    stack: Stack | None = None  # of a layered or bent part; the diffusivity is then the one that it has on the whole

    def kernel(self, lags_s: np.ndarray, edges_mm: np.ndarray) -> np.ndarray:
        """K [lag, cell] after a Dirac pulse."""
        if self.stack is None:
            return impulse_kernel(lags_s, edges_mm, self.diffusivity_mm2_s, self.heat_loss_per_mm)
        beyond_mm = travel_limit_mm(max(map(self.stack.diffusivity_of, self.stack.slabs)), float(lags_s[-1]))
        return layered_kernel(lags_s, edges_mm, self.stack, edges_mm[-1] + beyond_mm)

    @property
    def filter_gain(self) -> float:
        """By how much the low-pass filter raises the SNR of one sample."""
        return float(np.sqrt(self.frame_rate_hz / 2 / self.low_pass_hz)) if self.low_pass_hz else 1.0


@dataclass(frozen=True)
class Basis:
    nodes_s: np.ndarray  # [node], the times at which the tables below are given
    lags_s: np.ndarray  # [lag]
    convolution: np.ndarray  # [node, lag]
    weights: np.ndarray  # [node, vector], orthonormal and of zero mean over the nominal frames
    arc: np.ndarray  # [node], the length of the curve that `weights` has traced so far
    edges_mm: np.ndarray  # [cell + 1], of τ
    waves: np.ndarray  # [cell, wave], the right singular vectors
    wave_responses: np.ndarray  # [lag, wave], the impulse response to each
    singular_values: np.ndarray  # [wave]


def _nodes(experiment: Experiment) -> np.ndarray:
    period_s = 1 / experiment.frame_rate_hz
    end_s = experiment.duration_s + period_s
    starts = [t for t in experiment.heating.jumps_s if t < end_s]
    pieces = [np.array([*starts, end_s])]
    if experiment.heating.table:
        pieces.append(np.linspace(0, min(experiment.heating.pulse_s, end_s), _TABLE_NODES)[:-1])
    for start, stop in zip(starts, [*starts[1:], end_s], strict=True):
        lags = np.exp(np.arange(np.log(period_s / _FIRST_NODE), np.log(stop - start), _NODE_STEP))
        pieces.append(start + lags)
    return np.unique(np.concatenate(pieces))


def frames_at_nodes(nodes_s: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """How many of the frames at `times_s` each node stands for."""
    at = np.interp(times_s, nodes_s, np.arange(len(nodes_s)))
    below = np.minimum(at.astype(np.intp), len(nodes_s) - 2)
    share = at - below
    return np.bincount(below, 1 - share, len(nodes_s)) + np.bincount(below + 1, share, len(nodes_s))


def _low_passed(
    experiment: Experiment, nodes_s: np.ndarray, matrix: np.ndarray, times_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The paper's sixth-order Butterworth filter F, folded in: F·M at the frames, and FᵀF·M at the nodes.

    Projecting filtered frames onto a vector u is projecting the raw frames onto Fᵀu.
    """
    sections = scipy.signal.butter(_FILTER_ORDER, experiment.low_pass_hz, fs=experiment.frame_rate_hz, output="sos")
    filtered = scipy.signal.sosfilt(
        sections, scipy.interpolate.make_interp_spline(nodes_s, matrix, k=1)(times_s), axis=0
    )
    twice = scipy.signal.sosfilt(sections, filtered[::-1], axis=0)[::-1]
    return filtered, scipy.interpolate.make_interp_spline(times_s, twice, k=1)(
        np.clip(nodes_s, times_s[0], times_s[-1])
    )


def build_basis(experiment: Experiment) -> Basis:
    nodes = _nodes(experiment)
    lags = lag_grid(nodes[-1])
    matrix = convolution(experiment.heating, lags, nodes)
    limit_mm = travel_limit_mm(experiment.diffusivity_mm2_s, experiment.duration_s)
    edges = np.linspace(0, limit_mm, int(np.clip(_CELLS_PER_FINEST * limit_mm / experiment.finest_mm, *_CELLS)) + 1)
    impulse = experiment.kernel(lags, edges)

    times = np.arange(1, round(experiment.duration_s * experiment.frame_rate_hz) + 1) / experiment.frame_rate_hz
    counts = frames_at_nodes(nodes, times)
    root = np.sqrt(counts)[:, None]
    rows, folding = _low_passed(experiment, nodes, matrix, times) if experiment.low_pass_hz else (root * matrix, matrix)
    _, singular, right = np.linalg.svd(np.linalg.qr(rows, mode="r") @ impulse, full_matrices=False)
    rank = max(rank_for(singular, experiment.effective_snr * experiment.filter_gain), experiment.least_rank)
    waves = right[: min(rank + _SPARE_VECTORS, len(times))].T
    responses = impulse @ waves

    weights = folding @ (responses / singular[: waves.shape[1]])
    weights -= counts @ weights / counts.sum()
    _, lengths, turn = np.linalg.svd(root * weights, full_matrices=False)
    distinct = lengths > 1e-7
    weights = weights @ (turn[distinct].T / lengths[distinct]) * np.sqrt(counts.sum())
    # Between the nominal frames nothing bounds these functions. Any weights give unbiased results, since
    # the response is worked out for the weights really used, so they are simply joined by straight lines.
    used = counts > 0
    weights = np.stack([np.interp(nodes, nodes[used], column[used]) for column in weights.T], axis=1)

    steps = np.linalg.norm(np.diff(weights, axis=0), axis=1) / np.linalg.norm(weights[1:], axis=1)
    arc = np.concatenate([[0], np.cumsum(steps)])
    return Basis(nodes, lags, matrix, weights, arc, edges, waves, responses, singular[: waves.shape[1]])
