"""What compact heat sources leave in a part's images, with the part's own side walls."""

from __future__ import annotations

import numpy as np
from scipy.special import erf

from edge.acquisition.face_images import FaceImages
from edge.detection.internal.sources import FIRST_SHAPE
from edge.detection.internal.tables import ViewTables
from edge.detection.taught.looks import shows_edge
from edge.imaging.compiled import compiled
from edge.imaging.constants import NEGLIGIBLE

# Of a source. Its shape is in units of what is usual, and its width is the variance of its heat along x and y, in mm².
PARAMETERS = HEAT, X, Y, Z, SHAPE, WIDTH = range(6)
_WALL_REACH = 3.0  # diffusion lengths
_WALL_STEP = 0.3  # explicit steps are stable up to 0.5


@compiled
def _spread(field: np.ndarray, solid: np.ndarray, rates: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """[lag, row, column], by explicit steps of at most 1. Heat stays within `solid`, whose border is empty."""
    out, new, done = np.empty((len(lags), field.shape[0], field.shape[1]), np.float32), field.copy(), 0.0
    for n in range(len(lags)):
        steps = max(int(np.ceil(lags[n] - done)), 1)
        by_row, by_column = (
            np.float32(rates[0] * (lags[n] - done) / steps),
            np.float32(rates[1] * (lags[n] - done) / steps),
        )
        for _ in range(steps):
            for r in range(1, field.shape[0] - 1):
                for c in range(1, field.shape[1] - 1):
                    here = field[r, c]
                    down = solid[r - 1, c] * (field[r - 1, c] - here) + solid[r + 1, c] * (field[r + 1, c] - here)
                    across = solid[r, c - 1] * (field[r, c - 1] - here) + solid[r, c + 1] * (field[r, c + 1] - here)
                    new[r, c] = here + solid[r, c] * (by_row * down + by_column * across)
            field, new = new, field
        out[n], done = field, lags[n]
    return out


class SourceModel:
    """Sources are rows of `PARAMETERS`. Each is a sum of points released at a few lags, which spread as Gaussians."""

    def __init__(self, face: FaceImages, tables: ViewTables, outline: np.ndarray) -> None:
        setup, terms = face.setup, tables.of_face.sources
        self._lattice, self._depth, self._rungs_mm = face.lattice, tables.medium.depth, terms.depths_mm
        self._terms = face.projection.response @ terms.terms[:, [0, FIRST_SHAPE]]
        # The tabled shapes grow with the depth, but a bead that sinks keeps its size.
        self._terms[:, 1] *= (setup.shallowest_mm * setup.deepest_mm / terms.depths_mm**2)[:, None, None]
        self._lags_s, self._diffusivities = terms.lags_s, setup.diffusivities[1::-1]
        self._variances = 2 * np.outer(self._diffusivities, terms.lags_s)  # [rows or columns, release]
        self._spreading, self._stretch = tables.medium.spreading, face.view.stretch
        self._outline = outline > 0.5 if shows_edge(outline) else None
        self._reach_mm = _WALL_REACH * np.sqrt(self._diffusivities * setup.duration_s)
        self.lower, self.upper = tables.lower_mm, tables.upper_mm
        self.searched_to_mm, self.deepest_mm = setup.profile.measurement.depth_mm[1], setup.deepest_mm
        filmed = setup.basis.convolution[setup.basis.nodes_s <= face.until_s]
        self._to_rise = filmed[::-4] @ terms.point / (2 * np.pi * np.sqrt(self._variances.prod(axis=0)))

    def _in_time(self, z_mm: float, shape: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """[image, release] for unit heat, and its derivatives by depth and by shape."""
        point, delayed = self._terms[np.abs(np.log(self._rungs_mm / z_mm)).argmin()]
        value, slope = self._depth.at(np.array([z_mm]), 2)[0] @ self._depth.to_wall
        return (point + shape * delayed) * value, (point + shape * delayed) * slope, delayed * value

    def _variances_from(self, z_mm: float) -> np.ndarray:
        return np.asarray(
            self._variances + (2 * self._spreading.at(np.array([z_mm]))[0].T[::-1] if self._spreading else 0)
        )

    def spectrum(self, z_mm: float, wavenumbers: np.ndarray) -> np.ndarray:
        """[wavenumber, image]: g(k, z) of a point of unit heat. The wavenumbers are stretched, as in `Rings`."""
        variances = np.sqrt(self._variances_from(z_mm).prod(axis=0)) / np.prod(self._stretch)
        spreading = np.exp(-np.minimum(np.outer(wavenumbers**2 / 2, variances), NEGLIGIBLE))
        return np.asarray(spreading @ self._in_time(z_mm, 0)[0].T)

    def rise_k(self, z_mm: float) -> float:
        """The highest temperature right above a source of unit heat."""
        return float((self._to_rise @ self._depth.green(np.array([z_mm]))[0]).max())

    def fields(self, source: np.ndarray, slopes: bool = True) -> np.ndarray:
        """[parameter, image, row, column]: the derivatives of its images. That by heat is the image of unit heat."""
        heat, x_mm, y_mm, z_mm, shape, width_mm2 = source
        (rows, by_y, wider_y), (columns, by_x, wider_x) = (
            _lateral(strip.edges_mm - at, variances + width_mm2)
            for strip, at, variances in zip(
                (self._lattice.rows, self._lattice.columns), (y_mm, x_mm), self._variances_from(z_mm), strict=True
            )
        )
        plain = rows[:, :, None] * columns[:, None]
        self._add_walls(plain, x_mm, y_mm)
        course, by_z, by_shape = (each.astype(np.float32) for each in self._in_time(z_mm, shape))
        if not slopes:
            return np.tensordot(course, plain, 1)[None]
        pairs = (rows, by_x), (by_y, columns), (rows, wider_x), (wider_y, columns)
        along_x, along_y, *wider = ((course[:, None] * down.T) @ across for down, across in pairs)
        unit, deeper, later = np.tensordot(np.array([course, by_z, by_shape]), plain, 1)
        return np.array([unit, *(heat * each for each in (along_x, along_y, deeper, later, sum(wider)))], np.float32)

    def _add_walls(self, spread: np.ndarray, x_mm: float, y_mm: float) -> None:
        """What the walls send back is the difference between two numerical solutions, with and without them."""
        if self._outline is None:
            return
        strips = self._lattice.rows, self._lattice.columns
        pitch_mm = np.array([strip.pitch_mm for strip in strips])
        at = np.array(
            [
                np.interp(mm, each.centres_mm, np.arange(len(each)))
                for mm, each in zip((y_mm, x_mm), strips, strict=True)
            ]
        )
        nearest, reach = np.rint(at).astype(int), np.ceil(self._reach_mm / pitch_mm).astype(int)
        wide = [np.arange(middle - far, middle + far + 1) for middle, far in zip(nearest, reach, strict=True)]
        solid = self._outline[
            np.ix_(*(np.clip(each, 0, len(strip) - 1) for each, strip in zip(wide, strips, strict=True)))
        ]
        solid = solid == self._outline[*nearest]
        if solid.all():
            return
        start = np.outer(*(np.maximum(1 - np.abs(each - middle), 0) for each, middle in zip(wide, at, strict=True)))
        rates = self._diffusivities / pitch_mm**2
        step_s = _WALL_STEP / rates.sum()
        walled, free = (
            _spread(
                np.pad(start * each / (start * each).sum(), 1).astype(np.float32),
                np.pad(each, 1).astype(np.float32),
                rates * step_s,
                self._lags_s / step_s,
            )
            for each in (solid, np.ones_like(solid))
        )
        returned = (walled - free)[:, 1:-1, 1:-1] / pitch_mm.prod()
        rows, columns = ((each >= 0) & (each < len(strip)) for each, strip in zip(wide, strips, strict=True))
        spread[:, wide[0][rows, None], wide[1][columns]] += returned[:, rows][:, :, columns]


def _lateral(edges_mm: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """[3, release, bin]: a Gaussian's mean over each bin, and its derivatives by its place and by its variance."""
    width = np.sqrt(2 * variances)[:, None]
    u = edges_mm / width
    density = np.exp(-np.minimum(u**2, NEGLIGIBLE)) / (np.sqrt(np.pi) * width)
    return np.asarray(np.diff([erf(u) / 2, -density, -density * u / width]) / np.diff(edges_mm), np.float32)
