"""Peaks of a volume: where they are between the voxels, and how far they reach."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from contourpy import contour_generator

from edge.imaging.compiled import compiled
from edge.imaging.fsaft import Volume

_MOST_PEAKS = 2000  # peaks
Voxel = tuple[int, int, int]
_MOST_CORNERS = 32


@dataclass(frozen=True)
class Peak:
    voxel: Voxel
    position_mm: np.ndarray  # x, y, z
    value: float
    snr: float


@dataclass(frozen=True)
class Contour:
    """The region of one depth slice that lies above a level and holds a given voxel."""

    inside: np.ndarray  # [row, column]
    centre_mm: np.ndarray  # x, y
    length_mm: float  # the axes of the ellipse with the same second moments
    width_mm: float
    area_mm2: float

    def polygon_mm(self, x_mm: np.ndarray, y_mm: np.ndarray) -> tuple[tuple[float, float], ...]:
        """The outer border, as at most 32 corners (x, y). A line of pixels has none."""
        if min(self.inside.shape) == 1:
            return ()
        x, y = (np.pad(axis, 1, "reflect", reflect_type="odd") for axis in (x_mm, y_mm))
        rows, columns = box_of(self.inside)
        x, y = x[columns.start : columns.stop + 2], y[rows.start : rows.stop + 2]
        lines: Any = contour_generator(x, y, np.pad(self.inside[rows, columns], 1), line_type="Separate").lines(0.5)
        border = max(lines, key=len)[:-1]
        return tuple((float(x), float(y)) for x, y in border[:: -(-len(border) // _MOST_CORNERS)])


@compiled
def _maxima(
    values: np.ndarray, row_noise: np.ndarray, column_noise: np.ndarray, threshold: float
) -> list[tuple[float, int, int, int]]:
    """Of `values` [depth, row, column]."""
    depths, rows, columns = values.shape
    found = []
    limit = np.float32(threshold)
    for z in range(depths):
        across, least_across = column_noise[0, :, z], np.float32(np.inf)
        for noise in across:
            least_across = min(least_across, noise)
        for row in range(rows):
            line, down, least, above = values[z, row], row_noise[row, :, z], np.float32(np.inf), 0
            for noise in down:
                least = min(least, limit * noise * least_across)
            for column in range(columns):
                above |= line[column] > least
            for column in range(columns if above else 0):
                value = line[column]
                if not (value > least and value >= line[max(column - 1, 0)]):
                    continue
                noise = down[min(column, len(down) - 1)] * across[min(column, len(across) - 1)]
                highest = value >= line[min(column + 1, columns - 1)] and value > limit * noise
                for d in range(max(z - 1, 0), min(z + 2, depths) if highest else 0):
                    for r in range(max(row - 1, 0), min(row + 2, rows)):
                        for c in range(max(column - 1, 0), min(column + 2, columns)):
                            highest &= values[d, r, c] <= value
                if highest:
                    found.append((float(value / noise), row, column, z))
    return found


@compiled
def _vertex(line: np.ndarray, at: int, axis_mm: np.ndarray) -> float:
    """The place of the top of the parabola through a maximum and its neighbours."""
    if not 0 < at < len(line) - 1:
        return axis_mm[at]
    curvature = line[at - 1] - 2.0 * line[at] + line[at + 1]
    shift = 0.5 * (line[at - 1] - line[at + 1]) / curvature if curvature < 0 else 0.0
    return axis_mm[at] + abs(shift) * (axis_mm[at + (1 if shift > 0 else -1)] - axis_mm[at])


@compiled
def _places(values: np.ndarray, voxels: np.ndarray, x_mm: np.ndarray, y_mm: np.ndarray, z_mm: np.ndarray) -> np.ndarray:
    places = np.empty(voxels.shape)
    for n in range(len(voxels)):
        row, column, z = voxels[n, 0], voxels[n, 1], voxels[n, 2]
        places[n, 0] = _vertex(values[z, row, :], column, x_mm)
        places[n, 1] = _vertex(values[z, :, column], row, y_mm)
        places[n, 2] = _vertex(values[:, row, column], z, z_mm)
    return places


def find_peaks(volume: Volume, threshold: float, most: int = _MOST_PEAKS) -> list[Peak]:
    """Local maxima above `threshold` times their noise, the most significant first."""
    values, rows, columns = (
        np.ascontiguousarray(a, np.float32)
        for a in (volume.values.transpose(2, 0, 1), volume.row_noise, volume.column_noise)
    )
    maxima = sorted(_maxima(values, rows, columns, float(threshold)), reverse=True)[:most]
    voxels = np.array([voxel for _, *voxel in maxima], np.int64).reshape(-1, 3)
    places = _places(values, voxels, *(np.array(axis, float) for axis in (volume.x_mm, volume.y_mm, volume.z_mm)))
    return [
        Peak((row, column, z), place, float(values[z, row, column]), snr)
        for (snr, row, column, z), place in zip(maxima, places, strict=True)
    ]


@compiled
def _flood(image: np.ndarray, row: int, column: int, level: float) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = image.shape
    inside = np.zeros((rows, columns), np.bool_)
    queue = np.empty((image.size, 2), np.int64)
    queue[0, 0], queue[0, 1], inside[row, column] = row, column, True
    done, known = 0, 1
    while done < known:
        row, column = queue[done, 0], queue[done, 1]
        done += 1
        for r, c in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            if 0 <= r < rows and 0 <= c < columns and not inside[r, c] and image[r, c] >= level:
                queue[known, 0], queue[known, 1], inside[r, c] = r, c, True
                known += 1
    return inside, queue[:known]


def box_of(window: np.ndarray) -> tuple[slice, slice]:
    """The smallest that holds it."""
    rows = np.flatnonzero(window.any(axis=1))
    columns = np.flatnonzero(window[rows[0] : rows[-1] + 1].any(axis=0))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def joined(allowed: np.ndarray, at: tuple[int, int]) -> np.ndarray:
    """The part of a mask that hangs together with one place."""
    return _flood(allowed.astype(np.float32), int(at[0]), int(at[1]), 0.5)[0]


@compiled
def _ellipse(cells: np.ndarray, x_mm: np.ndarray, y_mm: np.ndarray) -> tuple[np.ndarray, float, float, float]:
    """Centre, length, width and area of cells [cell, row or column]."""
    count, centre = len(cells), np.zeros(2)
    for n in range(count):
        centre[0] += x_mm[cells[n, 1]] / count
        centre[1] += y_mm[cells[n, 0]] / count
    dx, dy = x_mm[min(1, len(x_mm) - 1)] - x_mm[0], y_mm[min(1, len(y_mm) - 1)] - y_mm[0]
    # Exact: each cell has the variance of an even distribution.
    xx, yy, xy = dx * dx / 12, dy * dy / 12, 0.0
    for n in range(count):
        x, y = x_mm[cells[n, 1]] - centre[0], y_mm[cells[n, 0]] - centre[1]
        xx, yy, xy = xx + x * x / count, yy + y * y / count, xy + x * y / count
    # Exact: a disc's diameter is 4 standard deviations, a line's length √12.
    scale, half = 16 if dx and dy else 12, np.sqrt((xx - yy) ** 2 / 4 + xy * xy)
    mean = (xx + yy) / 2
    return centre, np.sqrt(scale * (mean + half)), np.sqrt(scale * max(mean - half, 0.0)), count * dx * dy


def contour(image: np.ndarray, x_mm: np.ndarray, y_mm: np.ndarray, at: tuple[int, int], level: float) -> Contour:
    inside, cells = _flood(np.ascontiguousarray(image, np.float32), int(at[0]), int(at[1]), float(level))
    centre, length, width, area = _ellipse(cells, *(np.array(axis, float) for axis in (x_mm, y_mm)))
    return Contour(inside, centre, length, width, area)
