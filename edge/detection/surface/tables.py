"""What the surface detector computes beforehand: for a profile, and for each size of frames."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.table_cache import cached
from edge.acquisition.view import FaceView
from edge.detection.indications import STATED_DEPTHS
from edge.detection.search import Scales
from edge.detection.surface.echoes import DEPTH_RATIO, Echoes, build_echoes
from edge.detection.surface.lamp import build_lamp
from edge.imaging.constants import NEGLIGIBLE
from edge.imaging.kernel import travel_limit_mm
from edge.imaging.resolution import geometric_grid

_TOP_ECHO = 0.6  # of the shallowest depth
_TOP_NAMED = 0.2  # of that, at least, where the profile names its smallest flaw
_BOTTOM_ECHO = 1.25  # times the deepest depth
_ABOVE_WALL = 0.95  # of the thickness
# In ln t, between the independent errors of a temperature curve.
_ERROR_STEP = 0.1  # ln t
_SLICE_STRIDE = 4  # tabled depths
_BARRIERS = (7, 11)  # indices into the kinds: a film and a hole
_STEP_WIDTH = 0.8  # error steps
_LAST_SLICE = 1.03  # times the deepest depth
_WIDTH_RATIO = 1.41


class FaceTables:
    def __init__(self, setup: FaceSetup) -> None:
        self.setup = setup

    @cached_property
    def echoes(self) -> Echoes:
        setup, experiment = self.setup, self.setup.experiment
        # Without a back wall, one too deep to answer in time stands in.
        wall_mm = setup.wall_mm or 2 * setup.deepest_mm + travel_limit_mm(setup.diffusivity, setup.duration_s)
        top_mm = _TOP_ECHO * setup.shallowest_mm
        if setup.profile.acceptance.smallest_flaw:  # a film can be over before the first frame, which a gap never is
            top_mm = float(np.clip(setup.profile.measurement.depth_mm[0], _TOP_NAMED * top_mm, top_mm))
        depths = (
            top_mm,
            min(_BOTTOM_ECHO * setup.deepest_mm, _ABOVE_WALL * wall_mm),
        )
        return cached(
            Echoes,
            (experiment, setup.stack, wall_mm, depths),
            lambda: build_echoes(setup.basis.lags_s, setup.stack, setup.diffusivities, wall_mm, depths),
        )


class ViewTables:
    def __init__(self, tables: FaceTables, view: FaceView) -> None:
        setup, measuring = tables.setup, tables.setup.profile.measurement
        self.view = view  # with the bins that are searched
        self.echoes = echoes = tables.echoes
        self.echo_times_s = np.array([z_mm**2 / setup.diffusivity_to(z_mm) for z_mm in echoes.depths_mm.tolist()])
        self.min_contrast, self.rules = measuring.min_contrast, setup.profile.acceptance
        self.widths_mm = _widths_mm(view, self.rules.smallest_flaw.width_mm if self.rules.smallest_flaw else None)
        self.course = setup.basis.convolution @ echoes.sound  # [node], of the sound plate
        log_times = np.log(np.maximum(setup.basis.nodes_s, setup.basis.nodes_s[1]))
        self.steps_s = np.exp(np.arange(log_times[-1] + _ERROR_STEP, log_times[0], -_ERROR_STEP))
        apart = (log_times[:, None] - np.log(self.steps_s)) / (_STEP_WIDTH * _ERROR_STEP)
        # [node, step]: the course in pieces about those times, each of which may be off on its own.
        self.steps = np.exp(-np.minimum(apart**2 / 2, NEGLIGIBLE)) * self.course[:, None]

        # Flaws are looked for at some of the tabled depths and kinds: pairs of indices into them.
        first, last = np.searchsorted(echoes.depths_mm, [setup.shallowest_mm, _LAST_SLICE * setup.deepest_mm])
        self.slices = np.arange(last - 1, min(first, last - 1) - 1, -_SLICE_STRIDE)[::-1]
        self.barrier_slices = _pairs(self.slices, _BARRIERS)
        top = np.searchsorted(echoes.depths_mm, measuring.depth_mm[0] / DEPTH_RATIO)
        self.stated = np.unique(np.rint(np.linspace(min(top, last - 1), last - 1, STATED_DEPTHS)).astype(np.intp))
        self.searched = np.union1d(self.slices, [0])
        self.scales = Scales(view, echoes.depths_mm[self.searched], self.widths_mm)
        along_columns, along_rows = setup.diffusivities[:2]
        self.lamp = build_lamp(view.lattice, (along_columns, along_rows), setup.basis.lags_s)
        _ = self.lamp.rows.products


def _pairs(depths: np.ndarray, kinds: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    return depths.repeat(len(kinds)), np.tile(kinds, len(depths))


def _widths_mm(view: FaceView, named_mm: float | None) -> np.ndarray:
    """Of the round flaws that sensitivity is worked out for: from two bins to half the view, and the profile's."""
    strips = [strip for strip in (view.lattice.rows, view.lattice.columns) if len(strip) > 1]
    narrowest = 2 * max(strip.pitch_mm for strip in strips)
    widest = min(float(np.ptp(strip.edges_mm)) for strip in strips) / 2
    ladder = geometric_grid(narrowest, max(widest, 2 * narrowest), _WIDTH_RATIO)
    return np.append(ladder, named_mm or ladder[-1])
