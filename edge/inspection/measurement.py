"""The one path from frames to a verdict. The daemon and `inspect` both take it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edge.inspection.acceptance import apply_rules
from edge.inspection.exposure import Developed, Exposure
from edge.inspection.internal import survey_internal
from edge.inspection.profile import Profile
from edge.inspection.result import Finding, Reason, Result, Survey, Verdict
from edge.inspection.tables import FaceTables
from edge.inspection.viewpoint import ShapeError, Viewpoint

_KELVIN_PER_COUNT = 0.001  # taken for integer frames where neither they nor the profile give a scale
_KEPT_VIEWPOINTS = 12


class Inspector:
    """A profile with its tables. It makes any number of measurements, one after another or side by side."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.tables = {tables.name: tables for tables in (FaceTables(profile, f) for f in profile.faces or [None])}
        self._viewpoints: dict[tuple[str | None, tuple[int, int]], Viewpoint] = {}

    def viewpoint(self, face: str | None, shape: tuple[int, int]) -> Viewpoint:
        if (face, shape) not in self._viewpoints:
            if len(self._viewpoints) == _KEPT_VIEWPOINTS:
                del self._viewpoints[next(iter(self._viewpoints))]
            self._viewpoints[face, shape] = Viewpoint(self.tables[face], shape)
        return self._viewpoints[face, shape]


class Measurement:
    """One part: open each face, add its frames, then finish."""

    def __init__(self, inspector: Inspector, measurement: str = "", part: str = "") -> None:
        self.inspector, self.id, self.part = inspector, measurement, part
        self.exposures: dict[str | None, Exposure] = {}
        self._faults: list[Finding] = []

    def spoil(self, reason: Reason, detail: str) -> None:
        """Note something that makes the part invalid. Only the first of each reason is kept."""
        if all(fault.reason != reason for fault in self._faults):
            self._faults.append(Finding(reason, detail))

    def open_face(
        self, shape: tuple[int, int], dtype: np.dtype, face: str | None = None, kelvin_per_count: float | None = None
    ) -> Exposure | None:
        """Where to add the face's uint16 or float32 frames; None, and the part spoilt, if they cannot be used."""
        names = self.inspector.tables
        if None in names or (face is None and len(names) == 1):
            face = next(iter(names))
        if face not in names or face in self.exposures:
            known = ", ".join(map(str, names))
            self.spoil(Reason.MISSING_FACE, f"the face {face!r} is unknown or came twice; the profile has {known}")
            return None
        try:
            view = self.inspector.viewpoint(face, shape)
        except ShapeError as error:
            self.spoil(Reason.WRONG_SHAPE, str(error))
            return None
        scale = kelvin_per_count or self.inspector.profile.camera.kelvin_per_count or _KELVIN_PER_COUNT
        self.exposures[face] = Exposure(view, dtype, scale if dtype.kind == "u" else 1.0)
        return self.exposures[face]

    def finish(self) -> Result:
        if not self._faults and (absent := [name for name in self.inspector.tables if name not in self.exposures]):
            self.spoil(Reason.MISSING_FACE, f"no frames of the face {', '.join(map(repr, absent))}")
        faces, findings = ([], self._faults) if self._faults else self._develop(complete=True)
        if findings:
            return self._result("invalid", findings)
        survey = survey_internal(faces)
        indications, findings = apply_rules(self.inspector.profile.acceptance, survey.indications)
        verdict: Verdict = "fail" if findings else "invalid" if survey.doubts else "pass"
        return self._result(verdict, findings or survey.doubts, Survey(indications, (), survey.volume))

    def _develop(self, complete: bool) -> tuple[list[Developed], list[Finding]]:
        faces, findings = [], []
        for name, exposure in self.exposures.items():
            developed = exposure.develop(complete)
            if isinstance(developed, Developed):
                faces.append(developed)
            else:
                findings += [Finding(f.reason, f"face {name}: {f.detail}") if name else f for f in developed]
        return faces, findings

    def _result(self, verdict: Verdict, findings: Sequence[Finding], survey: Survey | None = None) -> Result:
        exposures = self.exposures.values()
        return Result(
            self.id,
            self.part,
            self.inspector.profile.name,
            verdict,
            tuple(findings),
            survey.indications if survey else (),
            max((exposure.timeline.last_s for exposure in exposures), default=0.0),
            sum(exposure.frames for exposure in exposures),
            survey.volume if survey else None,
        )
