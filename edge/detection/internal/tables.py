"""What the internal detector computes beforehand: for each face of a profile, and for each size of frames."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.table_cache import cached
from edge.acquisition.view import FaceView
from edge.detection.indications import STATED_DEPTHS
from edge.detection.internal.forward_model import Lateral, Medium, Spreading
from edge.detection.internal.sources import SourceTerms, build_source_terms
from edge.detection.internal.tuning import TUNING
from edge.imaging.constants import NEGLIGIBLE
from edge.imaging.fsaft import focus_table
from edge.imaging.kernel import rank_for
from edge.imaging.lattice import Strip
from edge.imaging.layers import sideways_from
from edge.imaging.modes import Modes, build_modes, layered_modes
from edge.imaging.regularization import cutoffs_for
from edge.imaging.resolution import effective_snr, geometric_grid, resolution_mm

_NEAREST = 0.5  # of the shallowest depth
_FARTHEST = 2  # times the deepest depth
_POINT_WIDTH = 1.3  # times the resolution of Eq. 13, across the 1/e contour
_TOP_SLICE = 0.6  # of the shallowest depth
_BOTTOM_SLICE = 1.3  # times the deepest depth
_SLICE_RATIO = 1.1  # between neighbouring depths
_OPEN_REACH = 3  # diffusion lengths to the walls that stand in for none
_LATERAL_MODES = 9  # highest wavenumber times the nearest depth
_DEPTH_MODES = 35  # highest wavenumber times the nearest depth
_FILTER_RATIO = 1.3  # between neighbouring depths
_FILTER_TOP = 0.7  # of the shallowest depth
_LAYER_DEPTHS = 40  # at which a layer's course is tabled
_SPREADING_DEPTHS = 30  # at which the sideways spreading is tabled
# Per mm, between the two heat losses that a face carries modes for.
_LOSS_STEP = 0.02  # per mm


@dataclass(frozen=True)
class FocusTable:
    depths_mm: np.ndarray
    gains: np.ndarray  # [wavenumber, depth, wave]


@dataclass(frozen=True)
class Depths:
    mm: np.ndarray
    green: np.ndarray  # [depth, release], as from `Modes.green`


class FaceTables:
    """The F-SAFT table and the sources' terms."""

    def __init__(self, setup: FaceSetup) -> None:
        self.setup, self.bead = setup, setup.profile.bead
        # Where a fitted source may lie: wider than the search, so that none is pressed into it.
        self.depth_limits_mm = _NEAREST * setup.shallowest_mm, _FARTHEST * setup.deepest_mm
        self.width_per_depth = _POINT_WIDTH * resolution_mm(1.0, setup.effective_snr)  # of a point's image

    @cached_property
    def focus(self) -> FocusTable:
        setup = self.setup
        top, bottom = (
            _TOP_SLICE * setup.shallowest_mm,
            min(_BOTTOM_SLICE * setup.deepest_mm, setup.wall_mm or np.inf),
        )

        def build() -> FocusTable:
            depths = geometric_grid(top, bottom, _SLICE_RATIO)
            cutoffs = cutoffs_for(depths, setup.shallowest_mm, setup.effective_snr)
            gains = focus_table(setup.basis.waves, setup.basis.edges_mm, setup.wavenumbers, depths, cutoffs)
            return FocusTable(depths, gains)

        return cached(FocusTable, (setup.experiment, top, bottom, setup.shallowest_mm), build)

    @cached_property
    def focus_by_wave(self) -> np.ndarray:
        """[wavenumber, wave, depth]"""
        return np.ascontiguousarray(self.focus.gains.transpose(0, 2, 1))

    @cached_property
    def sources(self) -> SourceTerms:
        setup, depths = self.setup, self.depth_limits_mm
        known = (self.bead.diameter_mm / 2, self.bead.heat_capacity_ratio) if self.bead else None
        terms = cached(
            SourceTerms,
            (setup.experiment, depths, known),
            lambda: build_source_terms(setup.basis.lags_s, setup.diffusivity, depths, known),
        )
        if setup.stack.is_plain:
            return terms
        # Each release is split in two, which spread sideways at different rates.
        halves = (each.repeat(2, axis=-1) / 2 for each in (terms.terms, terms.point))
        return SourceTerms(terms.lags_s.repeat(2), terms.depths_mm, *halves)

    @cached_property
    def point_at_nodes(self) -> np.ndarray:
        """[node, release]: `sources.point` under the profile's heating."""
        return np.asarray(self.setup.basis.convolution @ self.sources.point)

    @cached_property
    def lateral_decay(self) -> np.ndarray:
        """[wavenumber, release]. The uniform mode is left out, as drift."""
        setup = self.setup
        decay = np.exp(-np.minimum(setup.diffusivity * np.outer(setup.wavenumbers**2, self.sources.lags_s), NEGLIGIBLE))
        decay[0] = 0
        return np.asarray(decay)

    @cached_property
    def spreading(self) -> Spreading | None:
        setup, lags = self.setup, self.sources.lags_s
        if setup.stack.is_plain:
            return None
        wall_mm = setup.wall_mm or _OPEN_REACH * setup.reach_mm + self.depth_limits_mm[1]
        depths = np.geomspace(self.depth_limits_mm[0], min(self.depth_limits_mm[1], wall_mm), _SPREADING_DEPTHS)

        def build() -> Spreading:
            diffusivities = np.array(
                [sideways_from(lags[::2], setup.stack, wall_mm, z_mm).reshape(-1, 2) for z_mm in depths]
            )
            return Spreading(depths, (diffusivities - setup.diffusivities[:2]) * lags[:, None])

        return cached(Spreading, (setup.experiment, wall_mm, self.depth_limits_mm), build)


class ViewTables:
    """Where K⁺ is cut for one view, how heat reaches its bins, and where a source seen in it can lie."""

    def __init__(self, tables: FaceTables, view: FaceView) -> None:
        setup, profile = tables.setup, tables.setup.profile
        self.of_face, self.reconstruction, self.measuring = tables, profile.reconstruction, profile.measurement
        snr = effective_snr(setup.snr, setup.deepest_mm, setup.pixel_mm, view.masked.shape)
        self.cut_snr = snr * setup.experiment.filter_gain
        self.rank = profile.reconstruction.rank or rank_for(setup.basis.singular_values, self.cut_snr)
        self.medium = _medium(tables, view)
        self.lower_mm, self.upper_mm = _limits_mm(tables, view)
        bottom = min(TUNING.searched_to * setup.deepest_mm, setup.wall_mm or np.inf)
        self.scanned = self.at(geometric_grid(_FILTER_TOP * setup.shallowest_mm, bottom, _FILTER_RATIO))
        self.stated = self.at(np.geomspace(setup.shallowest_mm, setup.deepest_mm, STATED_DEPTHS))
        self.of_layers = self.at(np.geomspace(tables.depth_limits_mm[0], setup.deepest_mm, _LAYER_DEPTHS))

    def at(self, depths_mm: np.ndarray) -> Depths:
        return Depths(depths_mm, self.medium.depth.green(depths_mm))


def _medium(tables: FaceTables, view: FaceView) -> Medium:
    setup = tables.setup
    loss, releases = setup.experiment.heat_loss_per_mm, tables.sources.lags_s
    nearest, farthest = tables.depth_limits_mm
    reach = _OPEN_REACH * np.sqrt(setup.diffusivities * setup.duration_s)
    masked = view.binned(view.masked[None].astype(np.float32))[0] > 0

    def lateral(axis: int, strip: Strip) -> Lateral:
        margin = reach[axis] + setup.deepest_mm * view.stretch[axis]
        open_span = strip.edges_mm[0] - margin, strip.edges_mm[-1] + margin
        span, lost = (open_span, 0.0) if setup.size_mm is None else ((0.0, setup.size_mm[axis]), loss)
        modes = build_modes(
            span, lost, setup.diffusivities[axis], releases, _LATERAL_MODES / (nearest * view.stretch[axis])
        )
        mask_edges = np.flatnonzero(np.diff(masked, axis=1 - axis).any(axis=axis)) + 1
        return Lateral(strip, modes, modes.integral(strip.edges_mm), tuple(mask_edges.tolist()))

    def depth(lost: float) -> Modes:
        span = 0.0, min(setup.wall_mm or np.inf, reach[2] + farthest)
        if not setup.stack.is_plain:
            fastest = setup.diffusivity_to(nearest) * (_DEPTH_MODES / nearest) ** 2
            return layered_modes(setup.stack.losing(lost), span[1], releases, fastest)
        return build_modes(span, lost, setup.diffusivity, releases, _DEPTH_MODES / nearest)

    columns, rows = lateral(0, view.lattice.columns), lateral(1, view.lattice.rows)
    return Medium(
        setup.placement,
        view.lattice,
        columns,
        rows,
        depth(loss),
        depth(loss + _LOSS_STEP),
        view.stretch,
        tables.spreading,
    )


def _limits_mm(tables: FaceTables, view: FaceView) -> tuple[np.ndarray, np.ndarray]:
    """A box in the part's frame."""
    setup = tables.setup
    nearest, farthest = tables.depth_limits_mm
    if setup.size_mm is None:
        margin = setup.deepest_mm * np.array(view.stretch)
        lower = [*(view.lattice.corners_mm[0] - margin), nearest]
        upper = [*(view.lattice.corners_mm[1] + margin), min(farthest, setup.wall_mm or np.inf)]
    else:
        lower, upper = [0, 0, nearest], list(setup.size_mm)
    corners = setup.placement.to_part(np.array([lower, upper], float))
    return corners.min(axis=0), corners.max(axis=0)
