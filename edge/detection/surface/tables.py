"""What the surface detector computes beforehand: for a profile, and for each size of frames."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.table_cache import cached
from edge.acquisition.view import FaceView
from edge.detection.indications import STATED_DEPTHS
from edge.detection.surface.echoes import Echoes, build_echoes
from edge.detection.surface.lamp import build_lamp
from edge.detection.surface.pooling import build_scales, widths_mm
from edge.detection.surface.tuning import TUNING
from edge.imaging.constants import NEGLIGIBLE
from edge.imaging.kernel import travel_limit_mm


class FaceTables:
    def __init__(self, setup: FaceSetup) -> None:
        self.setup = setup

    @cached_property
    def echoes(self) -> Echoes:
        setup, experiment = self.setup, self.setup.experiment
        # Without a back wall, one too deep to answer in time stands in.
        wall_mm = setup.wall_mm or 2 * setup.deepest_mm + travel_limit_mm(setup.diffusivity, setup.duration_s)
        top_mm = TUNING.top_echo * setup.shallowest_mm
        if setup.profile.acceptance.smallest_flaw:  # a film can be over before the first frame, which a gap never is
            top_mm = float(np.clip(setup.profile.measurement.depth_mm[0], TUNING.top_named * top_mm, top_mm))
        depths = (
            top_mm,
            min(TUNING.bottom_echo * setup.deepest_mm, TUNING.above_wall * wall_mm),
        )
        return cached(
            Echoes,
            (experiment, setup.stack, wall_mm, depths),
            lambda: build_echoes(setup.basis.lags_s, setup.stack, setup.diffusivities, wall_mm, depths),
        )


class ViewTables:
    def __init__(self, tables: FaceTables, view: FaceView) -> None:
        setup, measuring = tables.setup, tables.setup.profile.measurement
        self.echoes = echoes = tables.echoes
        self.echo_times_s = np.array([z_mm**2 / setup.diffusivity_to(z_mm) for z_mm in echoes.depths_mm.tolist()])
        self.min_contrast, self.rules = measuring.min_contrast, setup.profile.acceptance
        self.widths_mm = widths_mm(view, self.rules.smallest_flaw.width_mm if self.rules.smallest_flaw else None)
        self.scales = build_scales(view, echoes.wavenumbers, self.widths_mm)
        # From the echoes' few wavenumbers to the lattice's many.
        units = np.eye(len(echoes.wavenumbers))
        self.resampling = np.array([np.interp(setup.wavenumbers, echoes.wavenumbers, u, right=0) for u in units]).T
        # [wavenumber, lag]: the sound plate under a lamp that varies so.
        rates = setup.diffusivity * echoes.wavenumbers**2
        self.shadows = np.exp(-np.minimum(np.outer(rates, setup.basis.lags_s), NEGLIGIBLE)) * echoes.sound

        self.course = setup.basis.convolution @ echoes.sound  # [node], of the sound plate
        log_times = np.log(np.maximum(setup.basis.nodes_s, setup.basis.nodes_s[1]))
        self.steps_s = np.exp(np.arange(log_times[-1] + TUNING.error_step, log_times[0], -TUNING.error_step))
        apart = (log_times[:, None] - np.log(self.steps_s)) / (TUNING.step_width * TUNING.error_step)
        # [node, step]: the course in pieces about those times, each of which may be off on its own.
        self.steps = np.exp(-np.minimum(apart**2 / 2, NEGLIGIBLE)) * self.course[:, None]

        # Flaws are looked for at some of the tabled depths and kinds: pairs of indices into them.
        first, last = np.searchsorted(echoes.depths_mm, [setup.shallowest_mm, TUNING.last_slice * setup.deepest_mm])
        self.slices = np.arange(last - 1, min(first, last - 1) - 1, -TUNING.slice_stride)[::-1]
        self.barrier_slices = _pairs(self.slices, TUNING.barriers)
        top = np.searchsorted(echoes.depths_mm, measuring.depth_mm[0] / TUNING.depth_ratio)
        self.stated = np.unique(np.rint(np.linspace(min(top, last - 1), last - 1, STATED_DEPTHS)).astype(np.intp))
        self.searched = _pairs(np.union1d(self.slices, [0]), TUNING.barriers + TUNING.sinks)
        along_columns, along_rows = setup.diffusivities[:2]
        self.lamp = build_lamp(view.lattice, (along_columns, along_rows), setup.basis.lags_s)
        _ = self.lamp.rows.products, [scale.squares for scale in self.scales]


def _pairs(depths: np.ndarray, kinds: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    return depths.repeat(len(kinds)), np.tile(kinds, len(depths))
