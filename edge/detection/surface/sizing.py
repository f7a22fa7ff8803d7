"""A flaw's own length and width: those of the shape which, blurred as its image is, matches that image best."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, optimize

from edge.detection.surface.flaw_fit import Flaw
from edge.detection.surface.heated import Heated
from edge.imaging.compiled import compiled
from edge.imaging.peaks import box_of

_SIZING_CELLS = 32  # cells along an axis
_SIZING_MARGIN = 0.6  # of the image's span, on either side
_SIZING_STEP = 1e-3  # for slopes, and the gain that ends the fit
_SIZING_TRIES = 15  # shapes
_SIZING_MISFIT = 0.3  # of the image's variance
_MOST_BLURRED = 3.0  # the image's side over the flaw's
_MOST_SHRUNK = 1.3  # the flaw's side over the image's
_ROUND_THE_EDGE = 0.3  # of the depth, on both sides together


@compiled
def _covered(shapes: np.ndarray, x_mm: np.ndarray, y_mm: np.ndarray, cell_mm: float) -> np.ndarray:
    """[shape, row, column], the share of each cell."""
    out = np.empty((len(shapes), len(y_mm), len(x_mm)))
    for n in range(len(shapes)):
        x, y, turn, length, width, corners = shapes[n]
        a, b, cos, sin = np.exp(length) / 2, np.exp(width) / 2, np.cos(turn), np.sin(turn)
        for row in range(len(y_mm)):
            dy, line = y_mm[row] - y, out[n, row]
            for i in range(len(line)):
                u, v = abs((x_mm[i] - x) * cos + dy * sin), abs(dy * cos - (x_mm[i] - x) * sin)
                radius = np.sqrt((u / a) ** 2 + (v / b) ** 2) + 1e-9
                from_ellipse = (radius - 1) * radius / (np.sqrt((u / a**2) ** 2 + (v / b**2) ** 2) + 1e-9 / min(a, b))
                outside_mm = corners * from_ellipse + (1 - corners) * max(u - a, v - b)
                line[i] = min(max(0.5 - outside_mm / cell_mm, 0.0), 1.0)
    return out


@cache
def _cosines(count: int) -> np.ndarray:
    """[mode, cell]. For so few cells, a matrix beats the FFT."""
    return np.asarray(fft.dct(np.eye(count), axis=0, norm="ortho"))


@dataclass(frozen=True)
class _Box:
    """The surroundings of one flaw, in a few cells."""

    seen: np.ndarray  # [used cell], about its mean and of length 1
    used: np.ndarray  # as flat indices
    x_mm: np.ndarray  # [column]
    y_mm: np.ndarray  # [row]
    blur: np.ndarray  # [row mode, column mode]
    cell_mm: float

    def misfits(self, shapes: np.ndarray) -> np.ndarray:
        """[shape, cell], each at its best contrast and offset.

        A shape is x, y, its turn, the logarithms of its sides, and its corners: 1 for an ellipse's, 0 for square ones.
        """
        down, across = _cosines(len(self.y_mm)), _cosines(len(self.x_mm))
        modes = down @ _covered(shapes, self.x_mm, self.y_mm, self.cell_mm) @ across.T
        models = (down.T @ (modes * self.blur) @ across).reshape(len(shapes), -1).take(self.used, axis=1)
        models -= models.mean(axis=1, keepdims=True)
        contrasts = np.maximum(models @ self.seen, 0) / (np.square(models).sum(axis=1) + 1e-30)
        return np.asarray(contrasts[:, None] * models - self.seen)

    def slopes(self, shape: np.ndarray) -> np.ndarray:
        misfits = self.misfits(shape + _SIZING_STEP * np.eye(len(shape) + 1, len(shape), -1))
        return np.asarray((misfits[1:] - misfits[0]).T / _SIZING_STEP)


def extent_of(flaw: Flaw, inside: np.ndarray, heated: Heated) -> tuple[float, float] | None:
    """Length and width of what is in view. A line of pixels gives none.

    The bins `inside` hold more than half its contrast. A flaw that is like no ellipse or rectangle gets the sides of
    the smallest rectangle round those.
    """
    face = heated.face
    if min(inside.shape) == 1:
        return None
    held = box_of(inside)
    rows, columns = (at + span.start for at, span in zip(np.nonzero(inside[held]), held, strict=True))
    strips = face.lattice.columns, face.lattice.rows
    points = np.transpose([strips[0].centres_mm[columns], strips[1].centres_mm[rows]])
    turn, sides = _smallest_rectangle(points, np.array([strip.pitch_mm for strip in strips]))
    box = _box(flaw, held, heated)
    if len(box.used) < _SIZING_CELLS:
        return float(sides.max()), float(sides.min())
    start = np.array([*points.mean(axis=0), turn, *np.log(sides), 0.5])
    room = np.array([*np.ptp(points, axis=0) / 2 + box.cell_mm, np.pi, 0, 0, 0.5])
    lower, upper = start - room, start + room
    lower[3:-1], upper[3:-1] = np.log(sides / _MOST_BLURRED), np.log(sides * _MOST_SHRUNK)
    fit = optimize.least_squares(
        lambda shape: box.misfits(shape[None])[0],
        start,
        box.slopes,
        (lower, upper),
        ftol=_SIZING_STEP,
        max_nfev=_SIZING_TRIES,
    )
    if 2 * fit.cost < _SIZING_MISFIT:
        sides = np.exp(fit.x[3:-1])
        # Heat flows round a barrier's edge, so its echo is a little narrower than it is. The fit of a small one makes
        # up for that with its contrast.
        way_mm = flaw.echo.depth_mm * min(face.view.stretch) * (not flaw.echo.takes_heat)
        sides += np.minimum(_ROUND_THE_EDGE * way_mm, sides / 20)
    return float(sides.max()), float(sides.min())


def _smallest_rectangle(points_mm: np.ndarray, pitch_mm: np.ndarray) -> tuple[float, np.ndarray]:
    """Its turn and its sides, round the bins at `points_mm` [bin, x or y]."""
    turns = np.linspace(0, np.pi, 2 * _SIZING_CELLS, endpoint=False)
    along = np.array([np.cos(turns), np.sin(turns)], np.float32)
    spans = (np.ptp(points_mm.astype(np.float32) @ along, axis=0) + pitch_mm @ along**2).reshape(2, -1)
    best = spans.prod(axis=0).argmin()
    return float(turns[best]), spans[:, best]


def _box(flaw: Flaw, held: tuple[slice, slice], heated: Heated) -> _Box:
    face, image = heated.face, flaw.sharp
    spans, means, places, wavenumbers, cells_mm = [], [], [], [], []
    strips = face.lattice.rows, face.lattice.columns
    for span, strip, pitch in zip(held, strips, face.view.isotropic_pitch_mm, strict=True):
        margin = int(_SIZING_MARGIN * (span.stop - 1 - span.start)) + 3
        first, last = max(span.start - margin, 0), min(span.stop + margin, len(strip))
        step = -(-(last - first) // _SIZING_CELLS)
        count = (last - first) // step
        spans.append(slice(first, last))
        means.append((np.arange(last - first) // step == np.arange(count)[:, None]) / np.float32(step))
        places.append(means[-1] @ strip.centres_mm[first:last])
        wavenumbers.append(np.pi * np.arange(count) / (count * step * pitch))
        cells_mm.append(step * strip.pitch_mm)
    usable = (image[*spans] != 0) & (face.seen[*spans] > 0)
    cells, shares = (means[0] @ each @ means[1].T for each in (image[*spans], usable))
    used = np.flatnonzero(shares > 0.5)
    seen = cells.ravel()[used].astype(float)
    seen -= seen.sum() / max(len(used), 1)
    passed = np.interp(np.hypot(*np.ix_(*wavenumbers)), heated.tables.scales.rings.wavenumbers, flaw.blur)
    passed /= np.abs(passed).max() + 1e-200
    return _Box(seen / (np.linalg.norm(seen) + 1e-30), used, places[1], places[0], passed, max(cells_mm))
