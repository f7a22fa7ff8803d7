"""Taught parts under a lamp. Each bin's curve is divided by its heat, which removes emissivity and the lamp."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import fft, ndimage

from edge.acquisition.face_images import FaceImages
from edge.acquisition.pixel_health import quantile_of
from edge.detection.indications import Detection
from edge.detection.residual import Judged
from edge.detection.rings import Rings
from edge.detection.scatter import Scatter, root_inverse
from edge.detection.search import Search
from edge.detection.surface.heated import LEAST_FLUX, USUAL_FLUX, Heated
from edge.detection.surface.survey import explained, residual_of, search_for_flaws, survey
from edge.detection.surface.tables import ViewTables
from edge.detection.surface.tuning import TUNING as SURFACE
from edge.detection.surface.whole_view import WholeView
from edge.detection.taught.heating import GoodParts
from edge.detection.taught.learning_inserts import no_inserts
from edge.detection.taught.looks import Look, heat_of
from edge.detection.taught.placed import Placed
from edge.detection.taught.placing import Placer
from edge.detection.taught.pose import Grid
from edge.detection.taught.reference import TaughtReference
from edge.detection.taught.source_fit import Metric, whitening_table
from edge.detection.taught.time_axis import by_diffusivity
from edge.detection.taught.tuning import TUNING
from edge.detection.taught.whole_face import noise_of_mean, whole_face_limit
from edge.findings import Finding
from edge.imaging.fsaft import filtered
from edge.imaging.medians import medians
from edge.imaging.mixing import mixed

_CELLS = 1200  # that the variation is fitted on
_ROUNDS = 4
_SET_ASIDE = 3.0  # times the usual power of a cell
_SLIP = 0.5  # bins, by which what is built in may lie off the outline
# What the whole face's curve varies by even if the good parts show none of it: shares of its diffusivity, of the errors
# of an untaught plate's curve, and of the most that a camera drifts.
_DIFFUSIVITY, _CURVE, _DRIFT = 0.015, 0.1, 0.25


def _unit(mean: np.ndarray) -> np.ndarray:
    return np.asarray(mean / (np.sqrt(np.einsum("jrc,jrc->rc", mean, mean)) + np.float32(1e-20)))


def normalised(placed: Placed, unit: np.ndarray, judged: Judged) -> np.ndarray:
    """[image, row, column]: what departs from the `unit` curves, in kelvin, as if each bin had the usual heat."""
    images, weights = placed.face.images, unit
    if placed.excess.any():
        weights = mixed(np.linalg.inv(placed.noise) * placed.face.white**2, unit)
    heat = np.einsum("jrc,jrc->rc", weights, images)
    if placed.excess.any():
        heat /= np.einsum("jrc,jrc->rc", weights, unit) + np.float32(1e-20)
    usual = max(quantile_of(heat, USUAL_FLUX, judged.bins), 1e-20)
    departure = unit * -heat
    departure += images
    departure *= np.float32(usual) / np.maximum(heat, np.float32(LEAST_FLUX * usual))
    return np.asarray(departure)


class _Coarse:
    """Only the widest modes, as images of some 1,200 cells. The variation is fitted on those."""

    def __init__(self, rings: Rings, judged: np.ndarray) -> None:
        side = max(np.sqrt(judged.size / _CELLS), 1)
        self._kept = np.s_[..., : round(judged.shape[0] / side), : round(judged.shape[1] / side)]
        self._rings, self._index = rings, np.ascontiguousarray(rings.index[self._kept])
        down, across = (
            (2 * np.arange(m) + 1) * n // (2 * m) for n, m in zip(judged.shape, self._index.shape, strict=True)
        )
        self.judged = (
            judged[np.ix_(down, across)] if judged[np.ix_(down, across)].any() else np.ones(self._index.shape, bool)
        )
        self.gain = np.float32(np.sqrt(judged.size / self._index.size))  # of a mean

    def plain(self, modes: np.ndarray) -> np.ndarray:
        """From [..., row mode, column mode] to [..., judged cell], in kelvin."""
        return np.asarray(fft.idctn(modes[self._kept], axes=(-2, -1), norm="ortho")[..., self.judged] / self.gain)

    def whitened(self, modes: np.ndarray, table: np.ndarray) -> np.ndarray:
        """From [field, image, row mode, column mode] to [field, judged cell, image], as weighted by the `table`."""
        white = np.array([filtered(each, table, self._index) for each in modes])
        return np.asarray(fft.idctn(white, axes=(1, 2), norm="ortho")[:, self.judged])

    def set_aside(self, power: np.ndarray) -> np.ndarray:
        """[judged cell]: near 0 where the `power` around a cell is far over the usual, as it is at a defect."""
        image = np.zeros(self.judged.shape, np.float32)
        image[self.judged] = power
        power = ndimage.uniform_filter(image, 3)[self.judged]
        return np.asarray(1 / (1 + np.minimum(power / (_SET_ASIDE * medians(power) + 1e-30), 1e6) ** 4))


class UnderLamp:
    def __init__(self, like: FaceImages, outline: np.ndarray, tables: ViewTables) -> None:
        self.like, self.tables, self.scales, self._grid = like, tables, tables.scales, Grid(like.lattice, outline)

    def good_parts(self, parts: Sequence[Placed], looks: Sequence[Look], judged: Judged) -> GoodParts:
        stack = np.array([part.face.images for part in parts])
        heats = np.array([heat_of(look) for look in looks])
        unit = _unit(mean := stack.mean(axis=0))
        return GoodParts(mean, np.array([normalised(part, unit, judged) for part in parts]), heats, no_inserts(stack))

    def known_variation(self, mean: np.ndarray, inserts: np.ndarray) -> np.ndarray:
        """A shift and a turn: a trimmed edge does not tell exactly where a rib or a pocket lies."""
        size = quantile_of(np.linalg.norm(mean, axis=0), 0.9) * _SLIP * float(self._grid.pitch_mm.min())
        return np.asarray(np.float32(size) * self._grid.slopes(_unit(mean)))

    def metric(self, scatter: Scatter, judged: Judged) -> Metric:
        rings = self.scales.rings
        coarse, table = _Coarse(rings, judged.bins), whitening_table(scatter, rings)
        return lambda fields: coarse.whitened(judged.modes(fields, rings), table).reshape(len(fields), -1)

    def search(self, mean: np.ndarray, scatter: Scatter, judged: Judged) -> Search:
        heated = Heated(replace(self.like, images=mean, seen=judged.bins.astype(np.float32)), self.tables)
        return search_for_flaws(heated, scatter, mean[:, judged.bins].mean(axis=1, dtype=float))

    def examiner(self, reference: TaughtReference, placer: Placer, leeway: float) -> _Examiner:
        return _Examiner(self, reference, leeway)


class _Examiner:
    def __init__(self, heating: UnderLamp, reference: TaughtReference, leeway: float) -> None:
        self._heating, self._reference, self._leeway = heating, reference, leeway
        rings, judged = heating.scales.rings, Judged(reference.judged)
        self._unit, self._coarse = _unit(reference.mean), _Coarse(rings, reference.judged)
        modes = *reference.variation, *heating.known_variation(reference.mean, reference.inserts)
        self._variation = np.empty((len(modes), *reference.mean.shape), np.float32)
        for n, each in enumerate(modes):
            self._variation[n] = judged.modes(each, rings)
        self._usual_weighting = self._weighting(reference.scatter)
        self._curve = reference.mean[:, reference.judged].mean(axis=1, dtype=float)

    def refined_pose(self, placed: Placed, judged: Judged) -> np.ndarray:
        return np.zeros(3)

    def examine(self, placed: Placed, judged: Judged, unlike: Finding, threshold: float) -> Detection | Finding:
        reference, scales = self._reference, self._heating.scales
        heated = Heated(replace(placed.face, seen=placed.face.seen * judged.bins), self._heating.tables)
        if unheated := heated.unheated():
            return unheated
        modes = placed.face.lattice.to_modes(judged.mirrored(normalised(placed, self._unit, judged) - reference.offset))
        scatter = reference.scatter.plus(placed.excess)
        weighting = self._weighting(scatter) if placed.excess.any() else self._usual_weighting
        before, fit = self._coarse.plain(modes), partial(self._fitted, weighting, placed.noise)
        modes, amounts, shares = fit(modes)
        learnt, whole_face = amounts[: len(reference.variation)], before @ shares
        # What the whole face does unlike the mean part, like a late flash, a stain does a little more or less.
        uneven = TUNING.uneven_share**2 * scales.rings.at_any_scale * np.outer(whole_face, whole_face)
        search = search_for_flaws(heated, scatter.plus(uneven), self._curve)
        limits = reference.limits(scales, judged, threshold, float(learnt @ learnt))
        residual = residual_of(heated, modes, judged, search, search.slices(modes), limits)
        residual = replace(residual, refitted=lambda left: fit(left)[0])
        whole = self._whole_view(heated, whole_face, placed.excess, unlike)
        return unlike if whole.departure() is unlike else survey(heated, explained(heated, residual), whole, threshold)

    def _weighting(self, scatter: Scatter) -> tuple[np.ndarray, np.ndarray]:
        """The table that weights by the scatter, and the variation under it."""
        table = whitening_table(scatter, self._heating.scales.rings)
        return table, self._coarse.whitened(self._variation, table)

    def _fitted(
        self, weighting: tuple[np.ndarray, np.ndarray], noise: np.ndarray, modes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The modes less the variation and their mean, the variation's amounts, and the cells' shares in that mean."""
        left = modes - mixed(amounts := self._amounts(modes, *weighting), self._variation)
        shares = self._sound_shares(cells := self._coarse.plain(left), noise)
        left[:, 0, 0] -= cells @ shares * np.sqrt(left[0].size)
        return left, amounts, shares

    def _amounts(self, modes: np.ndarray, table: np.ndarray, design: np.ndarray) -> np.ndarray:
        """Of the variation's modes, by least squares. Cells that stand out are set aside."""
        data, flat = self._coarse.whitened(modes[None], table)[0], design.reshape(len(design), -1)
        weights = np.ones(len(data), np.float32)
        for _ in range(_ROUNDS):
            rows = (design * weights[:, None]).reshape(flat.shape)
            normal = (rows @ flat.T).astype(float) + np.eye(len(rows))
            amounts = np.linalg.solve(normal, rows @ data.ravel()).astype(np.float32)
            weights = self._coarse.set_aside(np.square(data - np.tensordot(amounts, design, 1)).sum(axis=1))
        return amounts

    def _sound_shares(self, left: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """[judged cell]: the weights of a mean over what is sound in `left` [image, judged cell]."""
        white = root_inverse(noise) @ left
        middle = medians(white)
        for _ in range(2):
            weights = self._coarse.set_aside(np.square(white - middle[:, None]).sum(axis=0))
            middle = white @ (shares := weights / weights.sum())
        return np.asarray(shares)

    @cached_property
    def _whole_limit(self) -> np.ndarray:
        like = self._heating.like
        heated = Heated(replace(like, seen=self._reference.judged.astype(np.float32)), self._heating.tables)
        slower = _DIFFUSIVITY * by_diffusivity(like.projection, like.setup.basis) @ self._curve
        errors = _CURVE**2 * heated.curve_errors + _DRIFT**2 * np.outer(heated.drift, heated.drift)
        errors += (SURFACE.whole_errors / TUNING.whole_face) ** 2 * heated.early_errors
        return self._leeway**2 * whole_face_limit(self._reference, np.outer(slower, slower) + heated.heat**2 * errors)

    def _whole_view(self, heated: Heated, curve: np.ndarray, excess: np.ndarray, unlike: Finding) -> WholeView:
        reference, heat = self._reference, heated.heat
        noise = noise_of_mean(reference.scatter, int(reference.judged.sum()))
        # Frames that are missing bias every bin alike, so the mean of many knows no more than one.
        limit = self._whole_limit + excess + np.outer(self._curve, self._curve)
        return WholeView(heated, curve / heat, limit / heat**2, (noise + excess) / heat**2, unlike)
