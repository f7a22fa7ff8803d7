"""A lamp that is uneven within the view and unknown beyond it.

It is a sum of products of a column and a row pattern. Each spreads sideways by the heat equation, so heat that
leaves the view is part of the model, while a flaw, which shows late and in one place, is not.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy
from scipy.special import erfc

from edge.imaging.compiled import compiled
from edge.imaging.lattice import Lattice, Strip

LAMP_BUMPS = 6  # patterns along an axis
# Lags at which the patterns are given; they are splined between.
_LAMP_KNOTS = 16  # lags
_LAMP_ERROR = 5e-4  # of a pattern, when it is made of a few courses
# Along each axis, for the fit.
_LAMP_CELLS = 22  # cells
_SHADOW_GAPS = ((0,), (0.15,), (0.35,), (0.7,), (1.3,))  # diffusion lengths
_BUMP_WIDTH = 4  # bumps' widths in the view
_BUMP_PLACES = (-2, 7)  # widths from the view's start: the first, and one past the last
_FIRST_KNOT = 3e-4  # of the last lag
SHADOW_GAPS = np.array(_SHADOW_GAPS)  # beyond the view, in diffusion lengths
# A product of two patterns is split into what keeps its sign when they swap, and what changes it: half the work.
_SIGNS = 1, -1


@dataclass(frozen=True)
class Patterns:
    """One axis's patterns as they spread: an even one, bumps, shadows. A few courses in time make up them all."""

    courses: np.ndarray  # [knot, course]
    at_bins: np.ndarray  # [course, pattern, bin]
    cell_edges: np.ndarray
    at_cells: np.ndarray  # [course, pattern, cell]

    @cached_property
    def products(self) -> tuple[np.ndarray, ...]:
        """[pair of courses, cell, pair of patterns], for each of `_SIGNS`. A course with itself counts half."""

        def of(sign: int) -> np.ndarray:
            (p, q), (a, b) = (_pairs(count, sign) for count in self.at_cells.shape[:2])
            one, other = (self.at_cells[each].swapaxes(1, 2) for each in (p, q))
            both = one[..., a] * other[..., b] + sign * one[..., b] * other[..., a]
            return np.ascontiguousarray(both / (1 + (p == q))[:, None, None])

        return tuple(map(of, _SIGNS))


@dataclass(frozen=True)
class Lamp:
    rows: Patterns
    columns: Patterns
    from_knots: np.ndarray  # [lag, knot]


@cache
def _pairs(count: int, sign: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(count, int(sign < 0))


@compiled
def _unfold(pairs: np.ndarray, sign: int, normal: np.ndarray) -> None:
    """Adds [rows' pair, columns' pair] to [rows' pattern, columns' pattern, rows' pattern, columns' pattern]."""
    apart, row = int(sign < 0), 0
    for a in range(normal.shape[0]):
        for b in range(a + apart, normal.shape[0]):
            column = 0
            for c in range(normal.shape[1]):
                for d in range(c + apart, normal.shape[1]):
                    normal[a, c, b, d] = normal[b, d, a, c] = normal[a, c, b, d] + pairs[row, column]
                    if a != b and c != d:
                        normal[a, d, b, c] = normal[b, c, a, d] = normal[a, d, b, c] + sign * pairs[row, column]
                    column += 1
            row += 1


def _leading(patterns: np.ndarray, count: int) -> np.ndarray:
    return np.asarray(np.linalg.svd(np.hstack(list(patterns)), full_matrices=False)[0][:, :count].T @ patterns)


def _courses(at_knots: np.ndarray) -> np.ndarray:
    """[knot, course], orthonormal, and the first one constant: as few as give `at_knots` [knot, value]."""
    changes = at_knots - at_knots.mean(axis=0)
    courses = np.linalg.svd(changes, full_matrices=False)[0]
    count = 0
    while np.abs(changes - courses[:, :count] @ (courses[:, :count].T @ changes)).max() > _LAMP_ERROR:
        count += 1
    return np.hstack([np.full((len(at_knots), 1), len(at_knots) ** -0.5), courses[:, :count]])


def _patterns(strip: Strip, diffusivity_mm2_s: float, knots_s: np.ndarray) -> Patterns:
    x, (start, stop) = strip.centres_mm, strip.edges_mm[[0, -1]]
    spread2 = 2 * diffusivity_mm2_s * knots_s[:, None, None]
    at_knots = np.ones((len(knots_s), 1, len(x)))
    if len(x) > 1:
        width = (stop - start) / _BUMP_WIDTH
        centres = start + width * np.arange(*_BUMP_PLACES)[:, None]
        bumps = width / np.sqrt(width**2 + spread2) * np.exp(-((x - centres) ** 2) / (2 * (width**2 + spread2)))
        gaps = (stop - start) / _LAMP_CELLS + np.sqrt(diffusivity_mm2_s * knots_s[-1]) * SHADOW_GAPS
        shadows = erfc(np.vstack([x - start + gaps, stop - x + gaps]) / np.sqrt(2 * spread2)) / 2
        at_knots = np.concatenate([at_knots, _leading(bumps, LAMP_BUMPS), shadows], axis=1)
    courses = _courses(at_knots.reshape(len(knots_s), -1))
    at_bins = np.tensordot(courses.T, at_knots, 1)
    edges = np.unique(np.rint(np.linspace(0, len(x), _LAMP_CELLS + 1)).astype(np.int64))
    return Patterns(courses, at_bins, edges, np.add.reduceat(at_bins, edges[:-1], axis=2) / np.diff(edges))


def build_lamp(lattice: Lattice, diffusivities_mm2_s: tuple[float, float], lags_s: np.ndarray) -> Lamp:
    """`diffusivities_mm2_s` are along the columns and along the rows."""
    knots = lags_s[-1] * np.geomspace(_FIRST_KNOT, 1, _LAMP_KNOTS)
    from_knots = scipy.interpolate.CubicSpline(np.log(knots), np.eye(_LAMP_KNOTS))(np.log(np.maximum(lags_s, knots[0])))
    columns, rows = (
        _patterns(s, a, knots) for s, a in zip((lattice.columns, lattice.rows), diffusivities_mm2_s, strict=True)
    )
    return Lamp(rows, columns, from_knots)


class Lit:
    """What the lamp's patterns leave in a part's images. `lag_weights` [image, lag] sum to the sound plate's response.

    The matrix from amounts to cells is never formed: its factors along the rows and the columns do a tenth of the work.
    """

    def __init__(self, lamp: Lamp, lag_weights: np.ndarray) -> None:
        self._rows, self._columns = rows, columns = lamp.rows, lamp.columns
        by_knot = lag_weights @ lamp.from_knots
        self.plain = by_knot.sum(axis=1)  # [image], of an even lamp
        self._mixing = (by_knot[:, None] * rows.courses.T) @ columns.courses  # [image, rows' course, columns' course]
        across = np.tensordot(self._mixing, columns.at_cells, 1)  # [image, rows' course, pattern, cell]
        self._across = across.reshape(len(across), -1, across.shape[-1])
        self.shape = rows.at_cells.shape[1], columns.at_cells.shape[1]
        overlaps, self._halves = np.tensordot(self._mixing, self._mixing, (0, 0)).swapaxes(1, 2), []
        for sign, down, along in zip(_SIGNS, rows.products, columns.products, strict=True):
            if down.size and along.size:
                of_rows, (p, q) = overlaps[_pairs(len(rows.at_cells), sign)], _pairs(len(columns.at_cells), sign)
                mixed = (of_rows[:, p, q] + sign * of_rows[:, q, p]).T / 2 @ down.reshape(len(down), -1)
                self._halves.append((sign, mixed.reshape(-1, down.shape[2]).T, along))

    def on_cells(self, amounts: np.ndarray) -> np.ndarray:
        """From [..., amount] to [..., image, cell], in the amounts' precision."""
        down = self._rows.at_cells.transpose(2, 0, 1)
        left = down.reshape(-1, self.shape[0]) @ amounts.reshape(-1, *self.shape)
        left, across = (each.astype(amounts.dtype, copy=False) for each in (left, self._across))
        cells = left.reshape(len(left), 1, len(down), -1) @ across
        return np.asarray(cells.reshape(*amounts.shape[:-1], len(self.plain), -1))

    def against(self, cells: np.ndarray) -> np.ndarray:
        """The transpose, for each image on its own: from [image or 1, cell] to [amount, image]."""
        down = self._rows.at_cells.transpose(1, 2, 0)
        along = cells.reshape(len(cells), down.shape[1], -1) @ self._across.swapaxes(1, 2)
        along = along.reshape(len(along), -1, self.shape[1])
        return np.asarray(down.reshape(len(down), -1) @ along).reshape(len(along), -1).T

    def normal(self, weights: np.ndarray) -> np.ndarray:
        """[amount, amount] of least squares, with `weights` [cell]."""
        normal, weights = np.zeros(self.shape * 2), weights.reshape(self._rows.at_cells.shape[2], -1)
        for sign, down, along in self._halves:
            _unfold(down @ (weights @ along).reshape(-1, along.shape[2]), sign, normal)
        return normal.reshape(self.shape[0] * self.shape[1], -1)

    def on_bins(self, amounts: np.ndarray, turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[image, row, term] and [term, column], whose product is the images, mixed by `turn`."""
        down = amounts.reshape(self.shape).T @ self._rows.at_bins
        mixing, across = np.tensordot(turn, self._mixing, 1).swapaxes(1, 2).astype(np.float32), self._columns.at_bins
        left = mixing.reshape(-1, len(down)) @ down.astype(np.float32).reshape(len(down), -1)
        terms = across.reshape(-1, across.shape[2]).astype(np.float32)
        return left.reshape(len(turn), len(terms), -1).swapaxes(1, 2), terms
