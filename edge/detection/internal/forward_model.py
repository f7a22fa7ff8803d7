"""The forward model: what compact sources leave in the projected images of one face."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from edge.detection.internal import model_kernels as kernels
from edge.detection.internal.sources import SHAPE_RADII2
from edge.imaging.constants import NEGLIGIBLE
from edge.imaging.lattice import Lattice, Strip
from edge.imaging.modes import Modes
from edge.imaging.placement import Placement
from edge.imaging.repair import bin_sums

# Of a cell's signal, added to its noise.
_CELL_ERROR = 0.002  # of a cell's signal
# A cell that is guessed worse than this must not leak into its row's mean.
_SURE_CELL = 0.02  # of a cell's signal
# Wavenumber times depth, beyond which a source leaves nothing at the face.
_SOURCE_DETAIL = 11.0  # wavenumber times depth
# Earlier releases add less than a hundred-thousandth to a source's images.
_ARRIVED = 1e-6  # of the highest temperature that a plane at its depth causes
_ROOM_TO_RISE = 0.75  # of the shallowest source's depth
_SEEN_POWER = 4  # exponent of a cell's good share
OWN_PARAMETERS = 7  # parameters of each source: ln heat, x, y, z and three shape terms
# What is wanted of a source: the orders of its three factors, the kind of mixture, and a sign.
_OWN = np.array([[0, 0, 0, 0, 1]], np.int64)
_BY_SHAPE_AND_MATERIAL = [*([0, 0, 0, kind, 1] for kind in range(1, len(SHAPE_RADII2) + 2)), [0, 0, 2, 0, 1]]


@dataclass(frozen=True)
class Sources:
    heat: np.ndarray  # [source], in K·mm³
    position_mm: np.ndarray  # [source, axis], in the part's frame
    shape: np.ndarray  # [source, shape term]
    log_diffusivity: float = 0.0  # how far the material is off the profile's figures
    extra_loss: float = 0.0  # in steps of LOSS_STEP

    def __len__(self) -> int:
        return len(self.heat)

    def only(self, kept: np.ndarray) -> Sources:
        return replace(self, heat=self.heat[kept], position_mm=self.position_mm[kept], shape=self.shape[kept])

    def plus(self, heat: float, position_mm: np.ndarray) -> Sources:
        return replace(
            self,
            heat=np.append(self.heat, heat),
            position_mm=np.vstack([self.position_mm, position_mm]),
            shape=np.vstack([self.shape, np.zeros(self.shape.shape[1])]),
        )


def sources_at(position_mm: np.ndarray) -> Sources:
    """Of unit heat, and of the profile's bead's shape, or else points."""
    return Sources(np.ones(len(position_mm)), position_mm, np.zeros((len(position_mm), 3)))


NO_SOURCES = sources_at(np.zeros((0, 3)))


@dataclass(frozen=True)
class Lateral:
    """One lateral axis of a face. Without modes, the sources are wires along it."""

    strip: Strip
    modes: Modes | None
    integrals: np.ndarray  # [edge, mode]
    mask_edges: tuple[int, ...] = ()  # between bins; no cell reaches across one


@dataclass(frozen=True)
class Spreading:
    """In a layered or bent part, how far heat has spread sideways depends on the depth that it comes from."""

    depths_mm: np.ndarray
    more_mm2: np.ndarray  # [depth, release, x or y]: its α·t beyond that of the part on the whole

    def at(self, depths_mm: np.ndarray) -> np.ndarray:
        index = np.interp(depths_mm, self.depths_mm, np.arange(len(self.depths_mm)))
        below = np.minimum(index.astype(np.intp), len(self.depths_mm) - 2)
        share = (index - below)[:, None, None]
        return np.asarray((1 - share) * self.more_mm2[below] + share * self.more_mm2[below + 1])


@dataclass(frozen=True)
class Medium:
    """How heat gets from a point in the part to the bins of one face."""

    placement: Placement
    lattice: Lattice
    columns: Lateral
    rows: Lateral
    depth: Modes
    lossier_depth: Modes
    stretch: tuple[float, float]  # along the columns and the rows
    spreading: Spreading | None = None


@dataclass(frozen=True)
class Observation:
    """One face's measurement, in units of one bin's noise and with any drift taken out."""

    medium: Medium
    images: np.ndarray  # [image, row, column]
    seen: np.ndarray  # [row, column], the good pixels of each bin, in full bins
    guessed: np.ndarray  # [row, column], the share of its signal that filling in may have got wrong
    stripes: tuple[float, float]  # the noise power of row and of column means; 1 for white noise
    terms: Callable[[int], np.ndarray]  # of a rung: [term, image, release]

    @property
    def placement(self) -> Placement:
        return self.medium.placement


class Factors(NamedTuple):
    """A source's images are their product, summed over the releases. Those whose heat has not arrived are left out."""

    columns: np.ndarray  # [source, order of the derivative, release, cell]
    rows: np.ndarray
    depth: np.ndarray  # [source, order, release], with the heat; then as many of its change with heat loss
    mixtures: np.ndarray  # [source, kind, image, release]: its own, and the derivatives by the shape terms and by ln α


class Cells:
    """A sight gathered into rectangles of bins, and the model of each."""

    def __init__(
        self, observation: Observation, row_edges: np.ndarray, column_edges: np.ndarray, nearest_mm: float
    ) -> None:
        self.observation, self.row_edges, self.column_edges = observation, row_edges, column_edges
        medium, self.placement = observation.medium, observation.placement
        self._axes = [
            _cell_means(lateral, edges, _SOURCE_DETAIL / (nearest_mm * stretch))
            for lateral, edges, stretch in zip(
                (medium.columns, medium.rows), (column_edges, row_edges), medium.stretch, strict=True
            )
        ]

    def factors(self, sources: Sources, rungs: np.ndarray, orders: int) -> Factors:
        medium = self.observation.medium
        local = medium.placement.to_face(sources.position_mm)
        depth, lossier = (
            modes.at(local[:, 2], orders) @ modes.to_wall for modes in (medium.depth, medium.lossier_depth)
        )
        depth = kernels.depth_factors(depth, lossier, sources.heat, sources.extra_loss, _ARRIVED)
        late, laterals = slice(-depth.shape[2], None), []
        for axis, (modes, means) in enumerate(self._axes):
            if modes is None:
                wire = np.zeros((len(sources), orders, depth.shape[2], 1))
                wire[:, 0] = 1
                laterals.append(wire)
            else:
                decay = modes.decay[None, late]
                if medium.spreading:
                    more = medium.spreading.at(local[:, 2])[:, late, axis, None] * modes.wavenumbers**2
                    decay = decay * np.exp(-np.maximum(more, -NEGLIGIBLE * 4))
                laterals.append(kernels.on_cells(modes.at(local[:, axis], orders), decay, means))
        terms = np.array([self.observation.terms(rung)[..., late] for rung in rungs.tolist()])
        return Factors(laterals[0], laterals[1], depth, kernels.mixtures(terms, sources.shape, sources.log_diffusivity))

    def model(self, sources: Sources, rungs: np.ndarray) -> Callable[[], np.ndarray]:
        """For cells that are the bins: a kernel that gives the images of all the sources together."""
        columns, rows, depth, mixtures = (factor[:, 0] for factor in self.factors(sources, rungs, 1))
        weights = mixtures * depth[:, None]
        terms = [np.ascontiguousarray(e.reshape(-1, e.shape[2])) for e in (weights.swapaxes(1, 2), rows, columns)]
        return partial(kernels.summed_images, terms[0], terms[1], terms[2])


class WeightedCells(Cells):
    """Cells that are small near the sources and grow with distance, weighted for least squares.

    Each image's mean is taken out of data and model alike: whatever the whole view does is drift.
    """

    def __init__(self, observation: Observation, position_mm: np.ndarray, nearest_mm: float, width: float) -> None:
        """A cell is as wide as `width` times its distance from the nearest source."""
        medium = observation.medium
        local = medium.placement.to_face(position_mm)
        column_edges, row_edges = (
            _graded(lateral, local[:, axis], local[:, 2] * medium.stretch[axis], width)
            for axis, lateral in enumerate((medium.columns, medium.rows))
        )
        super().__init__(observation, row_edges, column_edges, _ROOM_TO_RISE * min(local[:, 2].min(), nearest_mm))
        sizes = medium.lattice.bin_pixels / medium.lattice.bin_pixels[0, 0]
        layers = np.empty((len(observation.images) + 3, *sizes.shape), np.float32)
        layers[0], layers[1], layers[2] = sizes, observation.seen, observation.guessed * sizes
        np.multiply(observation.images, sizes, out=layers[3:])
        sums = bin_sums(layers, row_edges, column_edges).reshape(len(layers), -1).astype(float)
        area, seen, guessed, means = sums[0], sums[1], sums[2] / sums[0], sums[3:] / sums[0]
        self.counted = np.minimum(seen / area, 1) ** _SEEN_POWER
        weight = seen * self.counted
        signal = np.square(means - (means @ weight / weight.sum())[:, None]).sum(axis=0)
        weight /= 1 + weight * (_CELL_ERROR + guessed) ** 2 * signal
        self._root = np.sqrt(weight)
        # Stripes are noise that is the same along a row or a column, so each factor is damped on its own.
        grid, sure = weight.reshape(len(row_edges) - 1, -1), guessed.reshape(len(row_edges) - 1, -1) < _SURE_CELL
        along_rows, along_columns = (
            _damping(grid.sum(axis) * sure.all(axis), observation.stripes[axis]) for axis in (0, 1)
        )
        means = (along_columns @ means.reshape(-1, *grid.shape) @ along_rows.T).reshape(means.shape)
        dampings = zip(self._axes, (along_rows, along_columns), strict=True)
        self._axes = [(modes, cells if modes is None else cells @ damping.T) for (modes, cells), damping in dampings]
        # The slopes are along the part's axes.
        slopes = [[abs(u), abs(v), abs(w), 0, u + v + w] for u, v, w in medium.placement.rotation.T.tolist()]
        self._by_parameter = np.array([_OWN[0], *slopes, *_BY_SHAPE_AND_MATERIAL], np.int64)
        self._share = weight / weight.sum()
        self.data = (means - (means @ self._share)[:, None]) * self._root

    def models(self, sources: Sources, rungs: np.ndarray) -> np.ndarray:
        """[source, image · cell], each source's own."""
        return self._images(sources, rungs, _OWN, 1, 0)

    def derivatives(self, sources: Sources, rungs: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """[source, order, image · cell]. `orders` [order, axis] are along the face's own axes."""
        wanted = _OWN.repeat(len(orders), axis=0)
        wanted[:, :3] = orders
        return self._images(sources, rungs, wanted, int(orders.max()) + 1, 0).reshape(len(sources), len(orders), -1)

    def jacobian(self, sources: Sources, rungs: np.ndarray) -> np.ndarray:
        """[parameter, image · cell]: for each source by ln heat, x, y, z and the shape terms; then ln α and heat loss.

        A source's first is also its own model.
        """
        return self._images(sources, rungs, self._by_parameter, 2, 2)

    def _images(self, sources: Sources, rungs: np.ndarray, wanted: np.ndarray, orders: int, shared: int) -> np.ndarray:
        return kernels.weighed_images(*self.factors(sources, rungs, orders), wanted, shared, self._share, self._root)


def _cell_means(lateral: Lateral, edges: np.ndarray, highest: float) -> tuple[Modes | None, np.ndarray]:
    if lateral.modes is None:
        return None, np.empty(0)
    modes = lateral.modes.lowest(int(lateral.modes.wavenumbers.searchsorted(highest)) + 1)
    return modes, kernels.means_between(lateral.integrals, lateral.strip.edges_mm, edges, len(modes.wavenumbers))


def _damping(weights: np.ndarray, power: float) -> np.ndarray:
    """The matrix that scales the weighted mean of a line of cells down to unit noise."""
    return np.asarray(np.eye(len(weights)) - (1 - power**-0.5) * weights / max(weights.sum(), 1e-200))


def _graded(lateral: Lateral, sources_mm: np.ndarray, depths_mm: np.ndarray, width: float) -> np.ndarray:
    strip = lateral.strip
    distance = np.sqrt((np.square(strip.centres_mm - sources_mm[:, None]) + np.square(depths_mm)[:, None]).min(axis=0))
    cells = np.floor(np.minimum(strip.pitch_mm / (width * distance), 1).cumsum() - 1e-9)
    begins = np.ones(len(strip) + 1, bool)
    begins[1:-1] = cells[1:] != cells[:-1]
    begins[list(lateral.mask_edges)] = True
    return begins.nonzero()[0]
