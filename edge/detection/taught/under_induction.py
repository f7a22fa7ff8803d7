"""Taught parts under induction. The inserts are part of the reference, and are fitted on each part."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.indications import STATED_DEPTHS, Detection, Faintest, Indication, place, unseen_depths
from edge.detection.internal.matched_filter import least_rise_k
from edge.detection.internal.reconstruction import focused
from edge.detection.internal.tables import ViewTables
from edge.detection.limits import STATED_PLACES, beside
from edge.detection.residual import Judged, Residual
from edge.detection.scatter import Scatter, root_inverse
from edge.detection.search import Peak, Scales, Search
from edge.detection.taught import ranges
from edge.detection.taught.heating import GoodParts
from edge.detection.taught.learning_inserts import learn_inserts, no_inserts
from edge.detection.taught.looks import Look
from edge.detection.taught.part_sources import PartSources
from edge.detection.taught.placed import Placed
from edge.detection.taught.placing import Placer
from edge.detection.taught.pose import Grid
from edge.detection.taught.reference import TaughtReference
from edge.detection.taught.source_fit import Metric, metric_of
from edge.detection.taught.sources import HEAT, SHAPE, SourceModel, X, Z
from edge.detection.taught.time_axis import by_diffusivity, by_own_heat
from edge.detection.taught.tuning import TUNING
from edge.detection.taught.whole_face import whole_face_limit
from edge.detection.tuning import TUNING as SHARED
from edge.findings import Finding, Reason
from edge.imaging.fsaft import Deferred, Volume, filtered
from edge.imaging.mixing import mixed

_MOST_STRAIN = 4.0  # spreads
_MOST_SOURCES = 8  # beside the inserts
# What parts may vary by even if the good ones show none of it, each about three times what is usual.
_POWER, _OWN_HEAT, _DIFFUSIVITY = 0.2, 0.5, 0.05  # shares of the mean's
_TILT = 0.08  # of the mean, over the part's radius
_SLIP = 0.1  # bins
_DRIFT = 2.0  # pixel noises in the measuring time


class UnderInduction:
    def __init__(self, like: FaceImages, outline: np.ndarray, tables: ViewTables) -> None:
        self.like, self.tables, self.model = like, tables, SourceModel(like, tables, outline)
        depths_mm = np.geomspace(like.setup.shallowest_mm, like.setup.deepest_mm, STATED_DEPTHS)
        self.scales, self._grid = Scales(like.view, depths_mm, np.zeros(1)), Grid(like.lattice, outline)
        # [depth, 1, ring, image], of a point of unit heat
        self.courses = np.array([[self.model.spectrum(z, self.scales.rings.wavenumbers)] for z in depths_mm])

    def good_parts(self, parts: Sequence[Placed], looks: Sequence[Look], judged: Judged) -> GoodParts:
        stack = np.array([part.face.images for part in parts])
        inserts = no_inserts(stack)
        if self.like.setup.profile.acceptance.expected:
            inserts = learn_inserts(self.like, self.model, self.scales.rings, stack, judged)
        mean = inserts.without.mean(axis=0)
        return GoodParts(mean, inserts.without - mean, inserts.heats, inserts)

    def images_of(self, sources: np.ndarray) -> np.ndarray:
        fields = (each[HEAT] * self.model.fields(each, slopes=False)[HEAT] for each in sources)
        return np.asarray(sum(fields, np.zeros_like(self.like.images)), np.float32)

    def known_variation(self, mean: np.ndarray, inserts: np.ndarray) -> np.ndarray:
        """Power, the face's own heat and warmth, diffusivity, a tilt of the heating, and a trace of shift or turn."""
        like, grid = self.like, self._grid
        of_mean = mixed(np.array([_POWER * np.eye(len(mean)), *_OWN_HEAT * by_own_heat(like)]), mean)
        slower = mixed(_DIFFUSIVITY * by_diffusivity(like.projection, like.setup.basis), mean + self.images_of(inserts))
        tilts = [_TILT * mean * each / grid.radius_mm for each in (grid.x_mm, grid.y_mm)]
        return np.array([*of_mean, slower, *tilts, *_SLIP * grid.pitch_mm.min() * grid.slopes(mean)], np.float32)

    def metric(self, scatter: Scatter, judged: Judged) -> Metric:
        return metric_of(scatter, self.scales.rings, judged)

    def search(self, mean: np.ndarray, scatter: Scatter, judged: Judged) -> Search:
        return Search(self.scales, self.courses, scatter)

    def examiner(self, reference: TaughtReference, placer: Placer, leeway: float) -> _Examiner:
        return _Examiner(self, reference, placer, leeway)


class _Examiner:
    def __init__(self, heating: UnderInduction, reference: TaughtReference, placer: Placer, leeway: float) -> None:
        self._heating, self._reference, self._placer, self._leeway = heating, reference, placer, leeway
        self._variation = np.concatenate(
            [reference.variation, heating.known_variation(reference.mean, reference.inserts)]
        )
        self._inserts = heating.images_of(reference.inserts)

    def refined_pose(self, placed: Placed, judged: Judged) -> np.ndarray:
        placer = self._placer
        if placer.settled.all() or not len(self._reference.inserts):
            return np.zeros(3)
        return self._sources(placed, judged).pose_step(placer.grid, placed.pose, self._reference.poses, placer.settled)

    def _sources(self, placed: Placed, judged: Judged) -> PartSources:
        metric = self._heating.metric(self._reference.scatter.plus(placed.excess), judged)
        design = metric(self._variation)
        return PartSources(self._reference, self._heating.model, metric, design, placed.face.images, self._inserts)

    def examine(self, placed: Placed, judged: Judged, unlike: Finding, threshold: float) -> Detection | Finding:
        reference, face, sources = self._reference, placed.face, self._sources(placed, judged)
        if fault := ranges.heat_beyond(sources.power, reference.heats, self._leeway):
            heated = fault.reason != Reason.NOT_HEATED  # then the figure may be that of something else
            return unlike if heated and self._whole_face(placed, sources) > 1 else fault
        search = self._heating.search(reference.mean, reference.scatter.plus(placed.excess), judged)
        responses = [each[..., 0, 0] for each in search.above_discs(self._heating.courses)]  # [filter, depth]
        limits = self._limits(face, judged, responses, sources.fit.amounts, threshold)
        remainder = partial(self._remainder, placed, judged, search, limits, sources)
        first, score = remainder(), sources.heat_score
        last, doubts = self._explained(first, remainder, sources, responses)
        if (whole := self._whole_face(placed, sources)) > 1:
            return unlike
        rows = self._sensitivity(last, responses, sources)
        width_per_depth = self._heating.tables.of_face.width_per_depth
        found, too_deep = _with_roles(sources.indications(width_per_depth, max(first.peak.ratio, score, 1)), face)
        doubts += [*too_deep, *unseen_depths(rows, "an object of acceptance.smallest_amplitude")]
        searched = search.picture(first.slices, first.limits, threshold)
        volume = Deferred(partial(self._focused, face, last, sources.fit.images), searched)
        left_over = max(last.peak.ratio, whole, score if last is first else 0)
        return Detection(tuple(found), tuple(doubts), volume, rows, score=left_over)

    def _limits(
        self, face: FaceImages, judged: Judged, responses: Sequence[np.ndarray], amounts: np.ndarray, threshold: float
    ) -> list[np.ndarray]:
        """No limit is lower than what an object gives that warms the face by the profile's `clutter_k`."""
        heating, learnt = self._heating, amounts[: len(self._reference.variation)]
        rises_k = np.maximum([heating.model.rise_k(z_mm) for z_mm in heating.scales.depths_mm], 1e-200)
        least = least_rise_k(face, heating.tables) / rises_k
        limits = self._reference.limits(heating.scales, judged, threshold, float(learnt @ learnt))
        return [
            np.maximum(limit, np.diag((response * least)[:, scale.depths]).astype(np.float32)[:, None, None])
            for limit, response, scale in zip(limits, responses, heating.scales.each, strict=True)
        ]

    def _remainder(
        self, placed: Placed, judged: Judged, search: Search, limits: Sequence[np.ndarray], sources: PartSources
    ) -> Residual:
        """What the reference and the sources so far leave."""
        left = (
            placed.face.images - self._reference.mean - mixed(sources.fit.amounts, self._variation) - sources.fit.images
        )
        modes, changed = placed.face.lattice.to_modes(judged.mirrored(np.array([left, sources.changed], np.float32)))
        return Residual(
            modes,
            judged,
            search,
            beside(limits, search.slices(changed), TUNING.model_error, judged.places(search.scales)),
            search.slices(modes),
        )

    def _explained(
        self, left: Residual, remainder: Callable[[], Residual], sources: PartSources, responses: Sequence[np.ndarray]
    ) -> tuple[Residual, list[Finding]]:
        """Adds a source at the highest peak, and searches again, until nothing is left or no source explains it."""
        for added in range(_MOST_SOURCES + 1):
            peak = left.search.strongest(left.slices, left.limits, either_sign=False)
            seed = (
                self._source_at(peak, responses) if peak.ratio > SHARED.surely_over else sources.hidden_by_an_insert()
            )
            if seed is None:
                break
            if added == _MOST_SOURCES:
                return left, [_doubt(f"{_MOST_SOURCES} objects do not explain the heat that good parts lack")]
            if not sources.add(seed):
                return left, [_doubt(f"there is heat near {place(*seed[X:SHAPE])} that is no compact object")]
            left = remainder()
        doubts = []
        if (peak := left.peak).ratio > 1:
            x_mm, y_mm = self._source_at(peak, responses)[X:Z]
            doubts.append(_doubt(f"the face near ({x_mm:.1f}, {y_mm:.1f}) mm warms or cools like no good part"))
        shares = sources.heats / sources.power
        for source, share, limit in zip(sources.fit.sources, shares, sources.heat_limits, strict=False):
            if TUNING.absent < share < 1 - limit:
                doubts.append(
                    _doubt(f"the object at {place(*source[X:SHAPE])} gives only {share:.0%} of its usual heat")
                )
        return left, doubts

    def _source_at(self, peak: Peak, responses: Sequence[np.ndarray]) -> np.ndarray:
        scales, lattice = self._heating.scales, self._heating.like.lattice
        own = int(np.searchsorted(scales.each[peak.scale].depths, peak.depth))
        x_mm, y_mm = lattice.columns.centres_mm[peak.at[1]], lattice.rows.centres_mm[peak.at[0]]
        return np.array(
            [peak.snr / responses[peak.scale][own, peak.depth], x_mm, y_mm, scales.depths_mm[peak.depth], 0, 0]
        )

    @cached_property
    def _whole_limit(self) -> np.ndarray:
        like, reference = self._heating.like, self._reference
        drift = like.projection.ramp * (_DRIFT * like.pixel_noise_k / like.setup.duration_s)
        known = np.vstack([self._variation[len(reference.variation) :, :, reference.judged].mean(axis=2), drift])
        return self._leeway**2 * whole_face_limit(reference, known.T @ known / TUNING.whole_face**2 * _MOST_STRAIN**2)

    def _whole_face(self, placed: Placed, sources: PartSources) -> float:
        """The departure of its mean curve, over the limit. The sources' model may be off by a share of theirs."""
        reference = self._reference
        left, changed = (
            each[:, reference.judged].mean(axis=1, dtype=float)
            for each in (placed.face.images - reference.mean - sources.fit.images, sources.changed)
        )
        limit = self._whole_limit + placed.excess + TUNING.model_error**2 * (changed @ changed) * np.eye(len(left))
        return float(np.linalg.norm(root_inverse(limit) @ left))

    def _sensitivity(
        self, left: Residual, responses: Sequence[np.ndarray], sources: PartSources
    ) -> tuple[Faintest, ...]:
        """For all but the worst few places. Right beside an insert, an object must also change that one's heat."""
        depths_mm, limits = self._heating.scales.depths_mm, left.limits_at([STATED_PLACES])
        shown = np.max([(each / limit.T).max(axis=0) for each, limit in zip(responses, limits, strict=True)], axis=0)
        heats = TUNING.sure_margin / np.maximum(shown, 1e-200)
        for insert, share in zip(self._reference.inserts, sources.heat_limits, strict=True):
            heats = np.maximum(heats, 2 * share * insert[HEAT] * np.minimum(depths_mm / insert[Z], 2) ** 2)
        needed = self._heating.like.setup.profile.acceptance.smallest_amplitude or np.inf
        return tuple(
            Faintest(z, heat, heat <= needed) for z, heat in zip(depths_mm.tolist(), heats.tolist(), strict=True)
        )

    def _focused(self, face: FaceImages, left: Residual, sources: np.ndarray) -> Volume:
        """Plain F-SAFT of the sources and the remainder, which is scaled down to the camera's noise."""
        rings, whiten = left.search.scales.rings, face.white * root_inverse(left.search.scatter.rings)
        table = rings.tables(whiten)
        evened = face.lattice.from_modes(filtered(left.modes, table, rings.step)).transpose(2, 0, 1)
        images = (evened * left.judged.bins + sources).astype(np.float32)
        return focused(replace(face, images=images), self._heating.tables)


def _doubt(detail: str) -> Finding:
    return Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT)


def _with_roles(found: Sequence[Indication], face: FaceImages) -> tuple[list[Indication], list[Finding]]:
    """Only what is surely too deep, or surely under a mask, is left out without a doubt.

    A draught can look like an object just below the depths searched. Such heat fails no part, and lets none pass.
    """
    deepest_mm, judged, doubts = TUNING.searched_to * face.setup.profile.measurement.depth_mm[1], [], []
    for each in found:
        steps_mm = -each.margin_mm, 0, each.margin_mm
        in_view = any(face.view.judges(each.x_mm + dx, each.y_mm + dy) for dx in steps_mm for dy in steps_mm)
        judged.append(each if in_view and each.z_mm <= deepest_mm else replace(each, role="ignored"))
        if in_view and each.role != "ignored" and each.z_mm - 2 * each.sigma_mm[2] <= deepest_mm < each.z_mm:
            detail = f"there is heat near {place(*each.position_mm)}, just too deep to judge"
            doubts.append(_doubt(detail))
    return judged, doubts
