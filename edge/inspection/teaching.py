"""Teaches a profile on good parts, and makes sure that none of them is unlike the others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.choice import plain_detector
from edge.detection.indications import Detection, place
from edge.detection.taught.detector import TaughtDetector
from edge.detection.taught.learning import learn
from edge.detection.taught.reference import MOST_PARTS, TaughtReference
from edge.errors import InputError
from edge.findings import Finding, Reason
from edge.inspection.evidence import without_sums
from edge.inspection.inspector import Inspector
from edge.inspection.measurement import Measurement
from edge.inspection.tuning import TUNING
from edge.profiles.schema import Profile
from edge.recordings.recording import Recording

# The parts that stand out most are judged by limits that were learnt without them, and so are too tight.
_LEEWAY, _HIGHER = 2.5, 1.25  # for a part as a whole, and for the threshold
_DEPTH_BIAS = 0.25  # of the depth


@dataclass(frozen=True)
class Outcome:
    reference: TaughtReference | None  # None if a part is unlike the others
    odd: dict[int, str]  # why, by each such part's place in the list
    standing_out: np.ndarray  # [part], its largest departure when it is left out, over the least that counts


def check_count(parts: int) -> None:
    if not TUNING.least_taught <= parts <= MOST_PARTS:
        raise InputError(
            f"{parts} good parts were given; it takes {TUNING.least_taught} to {MOST_PARTS}, and 12 are usual"
        )


class Teacher:
    """Its memory grows with the number of parts and of pixels, and not with the recordings' length."""

    def __init__(self, profile: Profile) -> None:
        """The profile may have been taught before, or have a baseline. Neither is used."""
        if profile.faces:
            raise InputError("a profile with [[faces]] cannot be taught; teach each face as a profile of its own")
        measuring = profile.measurement.model_copy(update={"baseline": None, "early_verdict": False})
        self.profile = profile.model_copy(update={"measurement": measuring, "taught": None, "classifier": None})
        self._plain = plain_detector(self.profile)
        self.inspector = Inspector(self.profile, self._plain)

    def images_of(self, recording: Recording) -> FaceImages | Finding:
        """Or why the part was not seen well enough to learn from."""
        measurement, camera = Measurement(self.inspector, excited=True), self.profile.camera
        accumulator = measurement.open_face(recording.shape, recording.dtype, None, recording.kelvin_per_count)
        if accumulator is None:
            return measurement.faults[0]
        times = recording.times(camera.start_s, camera.frame_rate_hz).tolist()
        for t, frame in zip(times, recording.stream(camera.count_k), strict=True):
            accumulator.add(t, frame)
        face = accumulator.face_images(taught=True)
        if not isinstance(face, FaceImages):
            return face[0]
        return face.doubts[0] if face.doubts else without_sums(face)

    def teach(self, faces: Sequence[FaceImages], progress: Callable[[float], None] = lambda share: None) -> Outcome:
        """The parts that stand out most are judged by what the others teach, so that none can vouch for its twin."""
        check_count(len(faces))
        if len({face.view.frame_shape for face in faces}) > 1 or min(faces[0].lattice.shape) < TUNING.least_taught_bins:
            raise InputError("the parts' frames must all have the same size, and be images rather than lines of pixels")
        reference, alone = learn(faces, self._plain)
        threshold = self.profile.measurement.threshold
        standing_out, alone = reference.spread.scores(threshold), alone / threshold
        progress(0.5)
        count = min(max(len(faces) // 4, 1), len(faces) - TUNING.least_taught + 1)
        suspects = [int(n) for n in np.argsort(-alone)[:count]]
        odd = self._odd(faces, suspects, alone)
        if odd and len(odd) < len(suspects):
            odd = self._odd(faces, list(odd), alone)
        if not odd:
            self._check_inserts(reference)
        return Outcome(None if odd else reference, odd, standing_out)

    def _odd(self, faces: Sequence[FaceImages], suspects: Sequence[int], standing_out: np.ndarray) -> dict[int, str]:
        reference = learn([face for n, face in enumerate(faces) if n not in suspects], self._plain)[0]
        detector, threshold = (
            TaughtDetector(self._plain, reference, _LEEWAY),
            _HIGHER * self.profile.measurement.threshold,
        )
        tolerances = np.array([each.tolerance_mm for each in self.profile.acceptance.expected])
        verdicts = {
            n: _fault(detector.detect([faces[n]], threshold), reference, tolerances, standing_out[n]) for n in suspects
        }
        return {n: why for n, why in verdicts.items() if why}

    def _check_inserts(self, reference: TaughtReference) -> None:
        """An insert that is no ball is fitted at another depth than its middle's."""
        for each, found, drawn in zip(
            self.profile.acceptance.expected, reference.inserts[:, 1:4], reference.drawn_mm, strict=True
        ):
            wanted, (dx, dy, dz) = (each.x_mm, each.y_mm, each.z_mm), found - drawn
            if np.linalg.norm([dx, dy, max(abs(dz) - _DEPTH_BIAS * each.z_mm, 0)]) > each.tolerance_mm:
                off = float(np.linalg.norm(found - drawn))
                raise InputError(
                    f"the object expected at {place(*wanted)} lies at {place(*found)} in the good parts, {off:.2f} mm "
                    "off. Places count as the first part lay: put that one in its place, or correct acceptance.expected"
                )


def _fault(
    found: Detection | Finding, reference: TaughtReference, tolerances_mm: np.ndarray, standing_out: float
) -> str | None:
    """No rule excuses a defect that would be learnt. A mere doubt is what more good parts are there to remove."""
    if isinstance(found, Finding):
        return found.detail
    found = replace(found, indications=tuple(each for each in found.indications if each.role != "ignored"))
    places = np.reshape([each.position_mm for each in found.indications], (-1, 1, 3))
    near = np.linalg.norm(places - reference.drawn_mm, axis=2) < tolerances_mm
    for each, matches in zip(found.indications, near, strict=True):
        if not matches.any():
            return "it shows an object at ({:.1f}, {:.1f}, {:.1f}) mm that the others lack".format(*each.position_mm)
    for insert in reference.drawn_mm[~near.any(axis=0)]:
        return "it lacks the object that the others have at ({:.1f}, {:.1f}, {:.1f}) mm".format(*insert)
    if len(found.indications) > len(reference.inserts):
        return "it shows two objects where the others have one"
    doubts = [doubt.detail for doubt in found.doubts if doubt.reason != Reason.DEPTH_NOT_SEEN]
    return doubts[0] if doubts and standing_out > TUNING.far_out else None
