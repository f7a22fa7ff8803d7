"""Where a part lies in the view, and images moved to where the first taught part lay."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from edge.imaging.compiled import compiled
from edge.imaging.cores import halves, share
from edge.imaging.lattice import Lattice

IN_PLACE = 0.1  # bins, under which no image is moved


@dataclass(frozen=True)
class Pose:
    """A point of the taught part is mirrored in x if `over`, turned about the part's middle, and then shifted."""

    x_mm: float = 0.0
    y_mm: float = 0.0
    turn: float = 0.0  # in radians, from x towards y
    over: bool = False

    @property
    def matrix(self) -> np.ndarray:
        cos, sin = np.cos(self.turn), np.sin(self.turn)
        return np.array([[cos, -sin], [sin, cos]]) * [-1 if self.over else 1, 1]

    @property
    def values(self) -> np.ndarray:
        return np.array([self.x_mm, self.y_mm, self.turn])

    def stepped(self, step: np.ndarray) -> Pose:
        """By a small shift and turn in the taught frame."""
        x, y = self.values[:2] + self.matrix @ step[:2]
        turn = self.turn + step[2] * (-1 if self.over else 1)
        return Pose(float(x), float(y), float((turn + np.pi) % (2 * np.pi) - np.pi), self.over)


@compiled
def _cubic(at: float, count: int) -> tuple[int, np.float32, np.float32, np.float32, np.float32]:
    """The bin below, and Catmull and Rom's weights from the one before that on."""
    at = min(max(at, 0.0), count - 1.0)
    u = at - int(at)
    a, b = np.float32(((1 - 0.5 * u) * u - 0.5) * u), np.float32((1.5 * u - 2 - 0.5) * u * u + 1)
    return int(at), a, b, np.float32(((2 - 1.5 * u) * u + 0.5) * u), np.float32(0.5 * (u - 1) * u * u)


@compiled
def _interleave(images: np.ndarray, first: int, stop: int, out: np.ndarray) -> None:
    """To [row, column · image], with the edges repeated once before and twice after."""
    count, rows, columns = images.shape
    for row in range(first, stop):
        line = out[row]
        for k in range(count):
            values, own = images[k, min(max(row - 1, 0), rows - 1)], line[count + k :]
            for column in range(columns):
                own[np.uint64(column * count)] = values[column]
            line[k], own[columns * count], own[(columns + 1) * count] = values[0], values[-1], values[-1]


@compiled
def _sample(mingled: np.ndarray, rows: np.ndarray, columns: np.ndarray, first: int, stop: int, out: np.ndarray) -> None:
    """Into `out` [image, place]. A place's four columns of all images lie side by side."""
    count = len(out)
    height, width, line = len(mingled) - 3, mingled.shape[1] // count - 3, np.empty(4 * count, np.float32)
    one, two, three = line[count:], line[2 * count :], line[3 * count :]
    for n in range(first, stop):
        row, a, b, c, d = _cubic(rows[n], height)
        column, e, f, g, h = _cubic(columns[n], width)
        top, start = np.uint64(row), np.uint64(column * count)
        second, third, fourth = np.uint64(row + 1), np.uint64(row + 2), np.uint64(row + 3)
        for i in range(len(line)):
            at = start + np.uint64(i)
            line[i] = a * mingled[top, at] + b * mingled[second, at] + c * mingled[third, at] + d * mingled[fourth, at]
        for k in range(count):
            out[k, np.uint64(n)] = e * line[k] + f * one[k] + g * two[k] + h * three[k]


class Grid:
    """The bins' centres, measured from the point that parts are turned about."""

    def __init__(self, lattice: Lattice, outline: np.ndarray) -> None:
        self.pitch_mm = np.array([lattice.columns.pitch_mm, lattice.rows.pitch_mm])
        self.shape = lattice.shape
        x, y = (np.arange(count) * pitch for count, pitch in zip(self.shape[::-1], self.pitch_mm, strict=True))
        self._middle = np.array([outline.sum(axis=0) @ x, outline.sum(axis=1) @ y]) / outline.sum()
        self.middle_mm = self._middle + np.array([lattice.columns.centres_mm[0], lattice.rows.centres_mm[0]])
        self.x_mm, self.y_mm = np.meshgrid(x - self._middle[0], y - self._middle[1])
        self.radius_mm = float(np.sqrt(np.average(self.x_mm**2 + self.y_mm**2, weights=outline)))

    def _places(self, pose: Pose, stride: int) -> list[np.ndarray]:
        """The column and the row in the view of each bin of a part in that pose."""
        x_mm, y_mm, shifts = self.x_mm[0, ::stride], self.y_mm[::stride, :1], pose.values[:2] + self._middle
        return [
            a / pitch * x_mm + (b * y_mm + shift) / pitch
            for (a, b), shift, pitch in zip(pose.matrix, shifts, self.pitch_mm, strict=True)
        ]

    def outside(self, pose: Pose, stride: int = 1) -> np.ndarray:
        """By how many bins each place of a part in that pose lies outside the view."""
        middles = (np.array(self.shape[::-1]) - 1) / 2
        x, y = (np.abs(at - middle) - middle for at, middle in zip(self._places(pose, stride), middles, strict=True))
        return np.asarray(np.maximum(x, y))

    def moved(self, images: np.ndarray, pose: Pose, stride: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Images [image, row, column] of a part in that pose, in the taught frame; and `outside`."""
        return self.sampled(self.interleaved(images), pose, stride), self.outside(pose, stride)

    def interleaved(self, images: np.ndarray) -> np.ndarray:
        """In the order that `sampled` wants."""
        images = np.ascontiguousarray(images, np.float32)
        out = np.empty((self.shape[0] + 3, (self.shape[1] + 3) * len(images)), np.float32)
        share(lambda rows: _interleave(images, rows.start, rows.stop, out), halves(len(out)), images.size)
        return out

    def sampled(self, interleaved: np.ndarray, pose: Pose, stride: int = 1) -> np.ndarray:
        columns, rows = self._places(pose, stride)
        out = np.empty((interleaved.shape[1] // (self.shape[1] + 3), rows.size), np.float32)
        sample = partial(_sample, interleaved, rows.ravel(), columns.ravel())
        share(lambda some: sample(some.start, some.stop, out), halves(rows.size), out.size)
        return out.reshape(-1, *rows.shape)

    def slopes(self, images: np.ndarray) -> np.ndarray:
        """[x, y or turn, ...]: how images [..., row, column] change when their places move by a millimetre."""
        down, across = np.gradient(images, *self.pitch_mm[::-1], axis=(-2, -1))
        return np.array([across, down, (down * self.x_mm - across * self.y_mm) / self.radius_mm], np.float32)
