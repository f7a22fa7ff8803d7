"""The detector for a taught profile, under any kind of heating."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.view import FaceView, ShapeError
from edge.detection.indications import Detection, Lying
from edge.detection.residual import Judged
from edge.detection.taught import ranges
from edge.detection.taught.choice import Plain, heating_for, searched_view
from edge.detection.taught.finding import GOOD_MATCH, Match
from edge.detection.taught.heating import Examiner, TaughtHeating
from edge.detection.taught.looks import Look, heat_of, look_at, shows_edge
from edge.detection.taught.placed import Placed, placed_at
from edge.detection.taught.placing import Placer
from edge.detection.taught.reference import TaughtReference, check_settings
from edge.detection.taught.rim import Rim
from edge.detection.taught.time_axis import converted
from edge.detection.taught.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.folding import stored_projection

_SAME_NOISE = 1.2  # times the taught one: up to that, a difference is within the error of measuring it


def taught_view(plain: Plain, shape: tuple[int, int], taught: np.ndarray, *edges: np.ndarray) -> FaceView:
    """Of frames that have the `taught` shape, and bins with the taught `edges` along the rows and the columns."""
    if shape != tuple(taught):
        raise ShapeError("frames of {} × {}, but the profile was taught on {} × {}".format(*shape, *taught))
    view = plain.view_of(None, shape)
    if not all(map(np.array_equal, edges, (view.lattice.rows.pixels, view.lattice.columns.pixels))):
        raise ShapeError("the profile's depths or SNR have changed much since it was taught; teach it again")
    return view


class TaughtDetector:
    def __init__(self, plain: Plain, reference: TaughtReference, leeway: float = 1.0) -> None:
        """With `leeway`, a part may be so many times less like the good ones as a whole."""
        self._plain, self.reference, self.setups, self._leeway = plain, reference, plain.setups, leeway
        self.final_size_mm, self.face_heat = plain.final_size_mm, plain.face_heat
        self._under_lamp = self.setups[None].mode.heats_face
        check_settings(reference.settings, self.setups[None].profile)

    @property
    def learnt(self) -> bytes:
        return self.reference.digest

    def prepare(self) -> None:
        self._plain.prepare()
        _ = self._examiner, self._rim

    def view_of(self, face: str | None, shape: tuple[int, int]) -> FaceView:
        return taught_view(
            self._plain, shape, self.reference.shape, self.reference.row_edges, self.reference.column_edges
        )

    @property
    def searches_as_taught(self) -> bool:
        """Whether the reference's scatter and spreads are for the wavenumbers and depths that the profile now gives."""
        now, then = self.heating.scales.grid, self.reference.searched
        return now.shape == then.shape and np.allclose(now, then, rtol=0.01)

    @cached_property
    def _like(self) -> FaceImages:
        """The mean good part."""
        reference, view = (
            self.reference,
            self.view_of(None, (int(self.reference.shape[0]), int(self.reference.shape[1]))),
        )
        view = searched_view(self._plain, view)
        (first_s, until_s, frames), white = reference.filmed.tolist(), float(reference.noise_k[0])
        projection = stored_projection(
            view.setup.basis, reference.times_s, reference.sampling, reference.ramp, round(frames)
        )
        noise, seen = np.full(len(reference.ramp), white), reference.judged.astype(np.float32)
        noises = noise, white, view.lattice.mode_counts, (1, 1), white * float(np.sqrt(view.bin_pixels))
        return FaceImages(view, projection, reference.mean, seen, 0 * seen, *noises, until_s, first_s)

    @cached_property
    def heating(self) -> TaughtHeating:
        return heating_for(self._plain, self._like, self.reference.outline)

    @cached_property
    def _placer(self) -> Placer:
        return Placer(self.reference, self._like.lattice, not self._under_lamp, self._leeway)

    @cached_property
    def _examiner(self) -> Examiner:
        return self.heating.examiner(self.reference, self._placer, self._leeway)

    @cached_property
    def _rim(self) -> Rim:
        return Rim(self.reference.outline)

    def detect(self, faces: Sequence[FaceImages], threshold: float) -> Detection | Finding:
        face, excess = converted(filmed := faces[0].on_bins_of(self._like.view), self._like.projection)
        if face.white > _SAME_NOISE * self._like.white:
            excess += np.eye(len(excess)) * (face.white**2 - self._like.white**2)
        face = replace(face, first_s=max(face.first_s, self._like.first_s))
        look, placer = look_at(filmed if excess.any() else face), self._placer
        if fault := self._unheated(look):
            return fault
        match = placer.match(look)
        found = placer.misplaced(look, match) or self._examined(face, excess, look, match, threshold)
        plain = (
            isinstance(found, Detection) and not found.doubts and len(found.indications) == len(self.reference.inserts)
        )
        return found if plain and match.feature_misfit < GOOD_MATCH else placer.turned(look, match) or found

    def _unheated(self, look: Look) -> Finding | None:
        """Under a lamp the face itself tells. Where nothing was heated, there may be no part."""
        if not self._under_lamp:
            return self._placer.absent(look)
        usual = float(self.reference.heats.mean())
        fault = ranges.heat_beyond(heat_of(look) / usual, self.reference.heats / usual, self._leeway)
        return (self._placer.absent(look) or fault) if fault and fault.reason == Reason.NOT_HEATED else fault

    def _examined(
        self, face: FaceImages, excess: np.ndarray, look: Look, match: Match, threshold: float
    ) -> Detection | Finding:
        reference, placer = self.reference, self._placer
        outline = match.side_of(look) if shows_edge(reference.outline) else reference.outline
        placed = placed_at(face, excess, outline, placer.grid, placer.pose_of(match))
        if face.velocity_mm_s and (lost := placer.carried_off(placed.face.seen)):
            return lost
        if isinstance(judged := placer.judged(placed), Finding):
            return judged
        if placer.matters(step := self._examiner.refined_pose(placed, judged)):
            placed = placed_at(face, excess, outline, placer.grid, placed.pose.stepped(step))
            judged = Judged(judged.bins & placed.clear(placer.band))
        contrast_k = look.contrast_k * (1 if match.warmer else -1)
        found = self._moved(placed, contrast_k) or self._examiner.examine(
            placed, judged, ranges.unlike(contrast_k, reference), threshold
        )
        lying = Lying(placed.pose.x_mm, placed.pose.y_mm, float(np.degrees(placed.pose.turn)), placer.rim_mm)
        return found if isinstance(found, Finding) else replace(found, lying=lying)

    def _moved(self, placed: Placed, contrast_k: float) -> Finding | None:
        if self._rim.flicker(placed) <= TUNING.rim_room * self._leeway**2 * self.reference.flickers.max():
            return None
        moved = Finding(Reason.DISTURBED, "the part's outline moves during the measurement", Reason.PART_MOVED)
        return ranges.warmth_beyond(contrast_k, self.reference) or moved
