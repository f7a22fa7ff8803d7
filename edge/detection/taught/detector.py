"""The detector for a taught profile, under either kind of heating."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.view import FaceView, ShapeError
from edge.detection.indications import Detection, Faintest, Indication, Lying, place, unseen_depths
from edge.detection.internal.detector import InternalDetector
from edge.detection.internal.matched_filter import least_rise_k
from edge.detection.internal.reconstruction import focused
from edge.detection.surface.detector import SurfaceDetector
from edge.detection.surface.heated import blind_whitening, whitening
from edge.detection.taught import ranges
from edge.detection.taught.comparison import Comparison, Placed, Predictor, placed_at, pools_of
from edge.detection.taught.edges import Edges
from edge.detection.taught.finding import Match
from edge.detection.taught.learning import heat_of
from edge.detection.taught.lesson import Lesson
from edge.detection.taught.looks import Look, look_at
from edge.detection.taught.placing import Placer
from edge.detection.taught.scatter import Pool, limits
from edge.detection.taught.sources import HEAT, SourceModel, Z
from edge.detection.taught.time_axis import converted
from edge.detection.taught.tuning import TUNING
from edge.detection.taught.under_induction import Explanation, Scan
from edge.detection.taught.under_lamp import flaws_in
from edge.findings import Finding, Reason
from edge.imaging.folding import stored_projection
from edge.imaging.mixing import mixed
from edge.imaging.repair import energy


class TaughtDetector:
    def __init__(self, plain: InternalDetector | SurfaceDetector, lesson: Lesson, lenient: bool = False) -> None:
        """A `lenient` one searches even a part that is unlike the taught ones as a whole."""
        self._plain, self.lesson, self.setups, self._lenient = plain, lesson, plain.setups, lenient
        self.final_size_mm, self.face_heat = plain.final_size_mm, plain.face_heat
        lesson.check(self.setups[None].profile)

    @property
    def learnt(self) -> bytes:
        return self.lesson.digest

    def prepare(self) -> None:
        self._plain.prepare()
        _ = self._predictor, self._pools

    def view_of(self, face: str | None, shape: tuple[int, int]) -> FaceView:
        if shape != tuple(self.lesson.shape):
            raise ShapeError(
                "frames of {} × {}, but the profile was taught on {} × {}".format(*shape, *self.lesson.shape)
            )
        view, lesson = self._plain.view_of(face, shape), self.lesson
        if not all(
            map(
                np.array_equal,
                (lesson.row_edges, lesson.column_edges),
                (view.lattice.rows.pixels, view.lattice.columns.pixels),
            )
        ):
            raise ShapeError("the profile's depths or SNR have changed much since it was taught; teach it again")
        return view

    @cached_property
    def _like(self) -> FaceImages:
        """The mean good part."""
        lesson, view = self.lesson, self.view_of(None, (int(self.lesson.shape[0]), int(self.lesson.shape[1])))
        (first_s, until_s, frames), white, weights = (
            lesson.filmed.tolist(),
            float(lesson.scatter.figures[0]),
            lesson.scatter.weights,
        )
        projection = stored_projection(view.setup.basis, lesson.times_s, lesson.sampling, lesson.ramp, round(frames))
        noise, colour = np.full(len(lesson.ramp), white), view.lattice.mode_counts
        pixel_noise_k = white * float(np.sqrt(view.bin_pixels))
        return FaceImages(
            view,
            projection,
            lesson.fields[0],
            weights,
            0 * weights,
            noise,
            white,
            colour,
            (1, 1),
            pixel_noise_k,
            until_s,
            first_s,
        )

    @cached_property
    def _placer(self) -> Placer:
        return Placer(self.lesson, self._like.lattice, self._like.setup.profile)

    @cached_property
    def _pools(self) -> list[Pool]:
        return pools_of(self._like.view, self.lesson.scatter.weights)

    @cached_property
    def _sources(self) -> SourceModel:
        assert isinstance(self._plain, InternalDetector)
        return SourceModel(self._like, self._plain.tables_of(self._like.view), self.lesson.appearance.outline)

    @cached_property
    def _predictor(self) -> Predictor:
        lesson = self.lesson
        inserts = (each[HEAT] * self._sources.fields(each, slopes=False)[HEAT] for each in lesson.inserts)
        course = sum(inserts, lesson.fields[0])
        return Predictor(
            self._like,
            self._placer.grid,
            Edges(self._placer.grid, lesson.appearance.outline),
            lesson.fields,
            np.asarray(course, np.float32),
            lesson.scatter,
        )

    def detect(self, faces: Sequence[FaceImages], threshold: float) -> Detection | Finding:
        face, excess = converted(faces[0], self._like.projection)
        more_noise = face.white**2 - self._like.white**2
        excess += np.eye(len(excess)) * more_noise * (face.white > TUNING.noisier_camera * self._like.white)
        face = replace(face, first_s=max(face.first_s, self._like.first_s))
        look, placer = look_at(faces[0] if excess.any() else face), self._placer
        if fault := self._unheated(look):
            return fault
        match = placer.match(look)
        found = placer.misplaced(look, match) or self._judged(face, excess, look, match, threshold)
        plain = isinstance(found, Detection) and not found.doubts and len(found.indications) == len(self.lesson.inserts)
        return found if plain and match.feature_misfit < TUNING.good_match else placer.turned(look, match) or found

    def _unheated(self, look: Look) -> Finding | None:
        """Under a lamp the face itself tells. Where nothing was heated, there may be no part."""
        if not self._like.setup.mode.heats_face:
            return self._placer.absent(look)
        usual = float(self.lesson.heats.mean())
        fault = ranges.heat_beyond(heat_of(look) / usual, self.lesson.heats / usual, self._lenient)
        return (self._placer.absent(look) or fault) if fault and fault.reason == Reason.NOT_HEATED else fault

    def _judged(
        self, face: FaceImages, excess: np.ndarray, look: Look, match: Match, threshold: float
    ) -> Detection | Finding:
        lesson, placer, pose = self.lesson, self._placer, self._placer.pose_of(match)
        placed, contrast_k = placed_at(face, excess, placer.grid, pose), look.contrast_k * (1 if match.warmer else -1)
        if face.velocity_mm_s and (lost := placer.carried_off(placed.face.seen)):
            return lost
        found: Detection | Finding | None
        if isinstance(self._plain, SurfaceDetector):
            comparison, tables = self._predictor.compare(placed), self._plain.tables_of(face.view)
            covariances = limits(lesson.scatter, self._pools, excess, comparison.leverage)
            found = self._unlike(comparison, contrast_k, threshold)
            found = found or flaws_in(comparison, lesson.scatter, self._pools, covariances, tables, threshold)
        else:
            explanation = Explanation(lesson, self._sources, self._predictor, placed)
            step = explanation.pose_step(placer.grid, pose, lesson.appearance.poses, placer.settled)
            if placer.matters(step):
                placed = placed_at(face, excess, placer.grid, pose := pose.stepped(step))
                explanation = Explanation(lesson, self._sources, self._predictor, placed)
            found = self._objects_in(explanation, placed, contrast_k, threshold)
        lying = Lying(pose.x_mm, pose.y_mm, float(np.degrees(pose.turn)), placer.rim_mm)
        return found if isinstance(found, Finding) else replace(found, lying=lying)

    def _unlike(self, comparison: Comparison, contrast_k: float, threshold: float) -> Finding | None:
        """A defect is local. What departs all over, or all along the outline, is no defect."""
        scatter, appearance, pool = self.lesson.scatter, self.lesson.appearance, self._pools[1]
        covariance = limits(
            scatter, self._pools, comparison.placed.excess, min(comparison.leverage, TUNING.most_leverage)
        )[1]
        course = self._predictor.mean_course
        whiten = blind_whitening(covariance, course) if self._like.setup.mode.heats_face else whitening(covariance)
        lengths = np.sqrt(energy(mixed(whiten, pool(comparison.left))))
        over = lengths / pool.at_places(scatter.widening[1]) > np.sqrt(len(covariance)) + threshold
        share = float(over[np.isfinite(pool.widening)].mean())
        strained = (
            comparison.leverage > TUNING.most_leverage
            or comparison.strain > TUNING.most_strain + 2 * scatter.figures[3]
        )
        if self._lenient:
            return None
        if strained or share > TUNING.most_unlike:
            return ranges.unlike(contrast_k, appearance)
        if abs(comparison.cooling) > TUNING.most_cooling and (warmth := ranges.warmth_beyond(contrast_k, appearance)):
            return warmth
        allowed = TUNING.rim_room * scatter.figures[2] + np.trace(comparison.placed.excess)
        if comparison.flicker > allowed > 0:
            moved = Finding(Reason.DISTURBED, "the part's outline moves during the measurement", Reason.PART_MOVED)
            return ranges.warmth_beyond(contrast_k, appearance) or moved
        return None

    def _objects_in(
        self, explanation: Explanation, placed: Placed, contrast_k: float, threshold: float
    ) -> Detection | Finding:
        assert isinstance(self._plain, InternalDetector)
        lesson, face = self.lesson, placed.face
        tables = self._plain.tables_of(face.view)
        if fault := ranges.heat_beyond(explanation.power, lesson.heats, self._lenient):
            heated = fault.reason != Reason.NOT_HEATED  # then the figure may be that of something else
            return (self._unlike(explanation.comparison, contrast_k, threshold) if heated else None) or fault
        leverage = min(explanation.comparison.leverage, TUNING.most_leverage)
        scan = Scan(lesson, self._sources, self._pools, placed, leverage, least_rise_k(face, tables), threshold)
        explanation.search(scan, threshold)
        comparison = explanation.comparison
        if fault := self._unlike(comparison, contrast_k, threshold):
            return fault
        rows = self._sensitivity(scan, explanation)
        ideal = (explanation.evened_left + explanation.fit.images).astype(np.float32)
        found, too_deep = _with_roles(explanation.indications(tables.of_face.width_per_depth), face)
        doubts = (*explanation.doubts, *too_deep, *unseen_depths(rows, "an object of acceptance.smallest_amplitude"))
        return Detection(tuple(found), doubts, focused(replace(face, images=ideal), tables), rows)

    def _sensitivity(self, scan: Scan, explanation: Explanation) -> tuple[Faintest, ...]:
        """For all but the worst few places. Right beside an insert, an object must also change that one's heat."""
        lesson, judged = self.lesson, self.lesson.scatter.weights > 0
        widenings = np.quantile(lesson.scatter.widening[:, judged], TUNING.stated_places, axis=1)
        heats = TUNING.sure_margin * (np.array(scan.faintest) * widenings[:, None]).min(axis=0)
        for insert, share in zip(lesson.inserts, explanation.heat_limits, strict=True):
            heats = np.maximum(heats, 2 * share * insert[HEAT] * np.minimum(scan.depths_mm / insert[Z], 2) ** 2)
        needed = self._like.setup.profile.acceptance.smallest_amplitude or np.inf
        return tuple(
            Faintest(z, heat, heat <= needed) for z, heat in zip(scan.depths_mm.tolist(), heats.tolist(), strict=True)
        )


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
            doubts.append(Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT))
    return judged, doubts
