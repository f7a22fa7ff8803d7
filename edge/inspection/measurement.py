"""The one path from frames to a verdict. The daemon and `inspect` both take it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from edge.acquisition.accumulator import Accumulator
from edge.acquisition.face_images import FaceImages
from edge.acquisition.heating_proof import HeatingProof
from edge.acquisition.view import ShapeError
from edge.detection.classifier.inputs import model_input
from edge.detection.classifier.model import ModelError
from edge.detection.indications import Detection, Indication
from edge.findings import Finding, Reason
from edge.inspection.acceptance import apply_rules, score_of
from edge.inspection.early_verdict import EarlyJudge
from edge.inspection.inspector import Inspector
from edge.inspection.result import Result, Verdict
from edge.inspection.snapshot import snapshot


class Measurement:
    """One part: open each face, add its frames, then finish."""

    def __init__(
        self, inspector: Inspector, measurement: str = "", part: str = "", excited: bool | None = None
    ) -> None:
        """For a recording, `excited` stands for the generator's feedback. On a line it is None."""
        self.inspector, self.profile, self.id, self.part = inspector, inspector.profile, measurement, part
        self.accumulators: dict[str | None, Accumulator] = {}
        self.heating = HeatingProof(inspector.profile, excited)
        self.seen_so_far: tuple[Indication, ...] = ()
        block_mm = self.profile.part.size_mm if self.profile.faces else None
        self._apply_rules = partial(apply_rules, self.profile.acceptance, block_mm=block_mm, bead=self.profile.bead)
        self.faults: list[Finding] = []
        early = inspector.profile.measurement.early_verdict
        self._judge = EarlyJudge(inspector.detector) if early else None
        self._next_look_s = self._judge.next_look_s(0) if self._judge else math.inf

    def spoil(self, reason: Reason, detail: str) -> None:
        """Note something that makes the part invalid. Only the first of each reason is kept."""
        if all(fault.reason != reason for fault in self.faults):
            self.faults.append(Finding(reason, detail))

    def open_face(
        self,
        shape: tuple[int, int],
        dtype: np.dtype,
        face: str | None = None,
        kelvin_per_count: float | None = None,
        start: str | None = None,
        trigger: str | None = None,
    ) -> Accumulator | None:
        """Where to add the face's uint16 or float32 frames; None, and the part spoilt, if they cannot be used.

        `start` and `trigger` are the ids under which the generator's feedback may come.
        """
        names = self.inspector.setups
        if None in names or (face is None and len(names) == 1):
            face = next(iter(names))
        if face not in names or face in self.accumulators:
            known = ", ".join(map(str, names))
            self.spoil(Reason.MISSING_FACE, f"the face {face!r} is unknown or came twice; the profile has {known}")
            return None
        try:
            view = self.inspector.view_of(face, shape)
        except ShapeError as error:
            self.spoil(Reason.WRONG_SHAPE, str(error))
            return None
        scale = (kelvin_per_count or self.profile.camera.count_k) if dtype.kind == "u" else 1.0
        self.heating.open_face(face, shape, scale, start, trigger)
        self.accumulators[face] = Accumulator(view, dtype, scale, self.heating)
        return self.accumulators[face]

    @property
    def missing_faces(self) -> list[str | None]:
        return [name for name in self.inspector.setups if name not in self.accumulators]

    @property
    def missing_detail(self) -> str:
        return f"no frames of the face {', '.join(map(repr, self.missing_faces))}"

    @property
    def measured_s(self) -> float:
        return max((accumulator.times.last_s for accumulator in self.accumulators.values()), default=0.0)

    @property
    def frames(self) -> int:
        return sum(accumulator.frames for accumulator in self.accumulators.values())

    def add(self, accumulator: Accumulator, t: float, frame: np.ndarray) -> Result | None:
        """Fold a frame in. A result is an early verdict, and ends the measurement."""
        so_far = self.fold(accumulator, t, frame)
        return so_far.look() if so_far else None

    def fold(self, accumulator: Accumulator, t: float, frame: np.ndarray) -> Measurement | None:
        """Fold a frame in. If an early look is due, gives a copy to `look` at, which no later frame changes."""
        accumulator.add(t, frame)
        if accumulator.times.last_s < self._next_look_s or self._judge is None or self.faults or self.missing_faces:
            return None
        until_s = min(each.times.last_s for each in self.accumulators.values())
        if until_s < self._next_look_s:
            return None
        self._next_look_s = self._judge.next_look_s(until_s)
        return snapshot(self, self.inspector, self._judge)

    def look(self) -> Result | None:
        """The early verdict, if it is certain. The copies share one judge, so look at each, in their order."""
        assert self._judge
        faces, findings = self._face_images(complete=False)
        return self._look(self._judge, [] if findings else faces, self.heating.settled)

    def finish(self) -> Result:
        if not self.faults and self.missing_faces:
            self.spoil(Reason.MISSING_FACE, self.missing_detail)
        faces, findings = ([], self.faults) if self.faults else self._face_images(complete=True)
        return self.invalid(findings) if findings else self._conclude(faces)

    def judge_again(self, faces: Sequence[FaceImages], early_pass: bool | None) -> Result:
        """The verdict on images that were made before. `early_pass` is None if they are complete."""
        if early_pass is None:
            return self._conclude(faces)
        judge = EarlyJudge(self.inspector.detector)
        # It wants two looks that agree, and the one before this is not kept.
        certain = self._look(judge, faces, early_pass) or self._look(judge, faces, early_pass)
        detail = f"the measurement ended early, after {faces[0].until_s:g} s, which does not settle these rules"
        return certain or self.invalid([Finding(Reason.TOO_FEW_FRAMES, detail)])

    def _look(self, judge: EarlyJudge, faces: Sequence[FaceImages], heating_proven: bool) -> Result | None:
        seen = self.inspector.detect(faces, judge.threshold) if faces else None
        detection = seen if isinstance(seen, Detection) else None
        self.seen_so_far, findings = self._apply_rules(detection.indications if detection else ())
        until_s = min((face.until_s for face in faces), default=0.0)
        verdict = judge.decide(detection, self.seen_so_far, heating_proven, until_s)
        if verdict is None or detection is None:
            return None
        # No class bears on an early verdict, so the model is spared the looks that settle nothing.
        labelled = self._labelled(replace(detection, indications=self.seen_so_far), faces)
        if isinstance(labelled, Finding):
            return replace(self._unlabelled(labelled, detection, faces), early=True)
        # An expected object may only not have shown yet.
        result = self._result(verdict, [finding for finding in findings if finding.reason != Reason.MISSING_OBJECT])
        return replace(_with_evidence(result, labelled, detection, faces), early=True)

    def _conclude(self, faces: Sequence[FaceImages]) -> Result:
        detection = self.inspector.detect(faces)
        if isinstance(detection, Finding):
            return replace(self.invalid([*faces[0].doubts, detection]), faces=tuple(faces))
        labelled, profile = self._labelled(detection, faces), self.profile
        if isinstance(labelled, Finding):
            return self._unlabelled(labelled, detection, faces)
        view_mm = min(float(np.ptp(face.lattice.corners_mm, axis=0).max()) for face in faces)
        indications, findings = self._apply_rules(labelled, profile.classifier, view_mm)
        if any(finding.reason == Reason.BORDERLINE for finding in findings):
            result = self.invalid([*detection.doubts, *findings])
        # An object that does not show in a doubtful measurement may well be there.
        elif detection.doubts and all(finding.reason == Reason.MISSING_OBJECT for finding in findings):
            result = self.invalid(detection.doubts)
        else:
            result = self._result("fail" if findings else "pass", findings)
        return _with_evidence(result, indications, detection, faces)

    def _labelled(self, detection: Detection, faces: Sequence[FaceImages]) -> tuple[Indication, ...] | Finding:
        if (model := self.inspector.model) is None:
            return detection.indications
        try:
            return model.labelled(detection.indications, model_input(detection, faces))
        except ModelError as error:
            return Finding(Reason.MODEL_FAILED, str(error))

    def _unlabelled(self, fault: Finding, detection: Detection, faces: Sequence[FaceImages]) -> Result:
        """It keeps its images, so that the part can be judged again with a model that works."""
        indications, _ = self._apply_rules(detection.indications)
        return _with_evidence(self.invalid([fault]), indications, detection, faces)

    def _face_images(self, complete: bool) -> tuple[list[FaceImages], list[Finding]]:
        faces, findings = [], []
        for name, accumulator in self.accumulators.items():
            images = accumulator.face_images(complete, taught=bool(self.profile.taught))
            if isinstance(images, FaceImages):
                faces.append(images)
            else:
                findings += [replace(f, detail=f"face {name}: {f.detail}") if name else f for f in images]
        return faces, findings

    def invalid(self, findings: Sequence[Finding]) -> Result:
        return self._result("invalid", findings)

    def _result(self, verdict: Verdict, findings: Sequence[Finding]) -> Result:
        for accumulator in self.accumulators.values():
            accumulator.flush()
        return Result(
            self.id,
            self.part,
            self.profile.name,
            verdict,
            tuple(findings),
            measured_s=self.measured_s,
            frames=self.frames,
            profile_hash=self.inspector.profile_hash,
        )


def _with_evidence(
    result: Result, indications: tuple[Indication, ...], detection: Detection, faces: Sequence[FaceImages]
) -> Result:
    return replace(
        result,
        indications=indications,
        sensitivity=detection.sensitivity,
        lying=detection.lying,
        turned_away_mm=detection.turned_away_mm,
        volume=detection.volume,
        diffusivity_ratio=detection.diffusivity_ratio,
        score=score_of(faces[0].setup.profile.acceptance, detection, indications),
        faces=tuple(faces),
    )
