"""The cosine modes of a view, sorted into rings of lateral wavenumber."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import j1

from edge.acquisition.view import FaceView

_RATIO = 1.25  # between the wavenumbers of neighbouring rings: echoes and scatter are nearly linear over that
_STEPS = 8  # from ring to ring in a table for all modes, so that a filter has no jumps, which would ring in the image
_MOST_MEMBERS = 400  # of a ring: enough for a covariance among some 15 images
_LEAST_STRIPED = 16  # bins along each axis, for stripes to be told from the rest


class Rings:
    """Wavenumbers are stretched so that heat spreads sideways as it does in depth.

    A camera's column noise lies in the modes with k_y = 0, and its row noise in those with k_x = 0. So a table has
    three parts: for all other modes, and for each of those two lines.
    """

    def __init__(self, view: FaceView) -> None:
        self.lattice = lattice = view.lattice
        self._stretch = view.stretch
        k = np.hypot(lattice.rows.wavenumbers[:, None], lattice.columns.wavenumbers)
        lowest, highest = float(k[k > 0].min()), float(k.max())
        count = int(np.log(highest / lowest) / np.log(_RATIO)) + 2
        self.wavenumbers = np.append(0, np.geomspace(lowest, highest * 1.001, count))
        rings = np.arange(count + 1)
        self.step = np.rint(_STEPS * np.interp(k, self.wavenumbers, rings)).astype(np.int32)  # [row, column]
        self._between = np.maximum(1 - np.abs(np.arange(_STEPS * count + 1)[:, None] / _STEPS - rings), 0)

        self.line = line = np.zeros(lattice.shape, np.int32)  # the part of a table that each mode is in
        if min(lattice.shape) >= _LEAST_STRIPED:
            line[0], line[1:, 0] = 1, 2
        self.index = self.step + line * len(self._between)  # [row, column], into a table
        nearest = np.where(line, -1, np.rint(self.step / _STEPS)).ravel()
        nearest[0] = -1  # the mean of the view is taken out before
        self.members = [_thinned(np.flatnonzero(nearest == ring)) for ring in rings]
        # The longest waves of a line belong to the part rather than to the camera.
        self.lines = [places[len(places) // 4 :] for places in (np.flatnonzero(line == n) for n in (1, 2))]
        ones = np.ones(k.size, np.float32), (self.step.ravel(), np.arange(k.size))
        self._to_steps = sparse.csr_array(ones, (len(self._between), k.size))

    def __len__(self) -> int:
        return len(self.wavenumbers)

    def resampled(self, values: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        """From [..., wavenumber, image] to [..., ring, image]. Beyond the last wavenumber there is nothing."""
        units = np.eye(len(wavenumbers))
        return np.asarray(np.array([np.interp(self.wavenumbers, wavenumbers, u, right=0) for u in units]).T @ values)

    def table(self, values: np.ndarray) -> np.ndarray:
        """From [..., ring, value] to [entry, value]. With one part, look it up by `step`, and with three by `index`."""
        return np.asarray(self._between @ values, np.float32).reshape(-1, values.shape[-1])

    def tables(self, matrices: np.ndarray) -> np.ndarray:
        """The same from [..., ring, image, filter] to [entry, image, filter]."""
        return self.table(matrices.reshape(*matrices.shape[:-2], -1)).reshape(-1, *matrices.shape[-2:])

    def sums(self, values: np.ndarray) -> np.ndarray:
        """From [..., row mode, column mode] to [..., ring]. A mode between two rings is shared between them."""
        return np.asarray(self.sums_by_step(values) @ self._between)

    def sums_by_step(self, values: np.ndarray) -> np.ndarray:
        """From [..., row mode, column mode] to [..., entry] of a table with one part."""
        steps = [self._to_steps @ each for each in values.reshape(-1, self.step.size)]
        return np.array(steps, float).reshape(*values.shape[:-2], -1)

    @cached_property
    def at_any_scale(self) -> np.ndarray:
        """[ring, 1, 1]: the variance of the modes of an error that is about 1 over an area of any size."""
        counts = self.sums(np.ones(self.lattice.shape, np.float32))
        return np.asarray(counts.sum() / np.cumsum(counts))[:, None, None]

    def blur(self, sigma_mm: float) -> np.ndarray:
        """[row mode, column mode]: what a Gaussian mean on the face lets through."""
        down, across = (np.exp(-np.minimum((k * sigma_mm) ** 2 / 2, 20)) for k in self._on_the_face())
        return np.outer(down, across).astype(np.float32)

    def discs(self, widths_mm: np.ndarray) -> np.ndarray:
        """[width, row mode, column mode]: what each mode adds to the middle of a disc of height 1.

        A line of pixels sees a band instead. A width of 0 gives a point of unit weight.
        """
        down, across = self._on_the_face()
        k = np.hypot(down[:, None], across).astype(np.float32) + np.float32(1e-9)
        # The modes with k = 0 have no twin at −k.
        share = np.outer(*(np.where((each == 0) & (len(each) > 1), 0.5, 1) for each in (down, across)))
        share = (share / (k.size * self.lattice.bin_area_mm2)).astype(np.float32)

        def spectrum(radius_mm: float) -> np.ndarray | float:
            if not radius_mm:
                return 1.0
            return 2 * np.sin(k * radius_mm) / k if 1 in k.shape else 2 * np.pi * radius_mm * j1(k * radius_mm) / k

        return np.array([share * spectrum(width_mm / 2) for width_mm in widths_mm.tolist()], np.float32)

    def _on_the_face(self) -> tuple[np.ndarray, np.ndarray]:
        """The true wavenumbers along the rows and along the columns."""
        return self.lattice.rows.wavenumbers / self._stretch[1], self.lattice.columns.wavenumbers / self._stretch[0]


def _thinned(members: np.ndarray) -> np.ndarray:
    return members[:: len(members) // _MOST_MEMBERS + 1]
