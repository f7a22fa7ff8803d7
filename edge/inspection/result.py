"""The result of one part, and the stable codes that explain it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from edge import __version__
from edge.acquisition.face_images import FaceImages
from edge.build import build_id
from edge.contract import JudgedResult, Verdict
from edge.detection.indications import Faintest, Indication, Lying
from edge.findings import Finding
from edge.imaging.fsaft import Volume

_OTHER_DIFFUSIVITY = 1.15  # factor, beyond which `inspect` warns
FORMAT = 1
_MOST_SCORE = 1e6  # JSON has no infinity


def published_score(score: float | None) -> float | None:
    """In thousandths, rounded down so that a score under 1 never reads as 1."""
    if score is None or math.isnan(score):
        return None
    return math.floor(1000 * min(max(score, 0), _MOST_SCORE)) / 1000


@dataclass(frozen=True)
class Result:
    measurement: str
    part: str
    profile: str
    verdict: Verdict
    findings: tuple[Finding, ...] = ()
    indications: tuple[Indication, ...] = ()
    measured_s: float = 0.0
    frames: int = 0
    early: bool = False
    profile_hash: str = ""
    sensitivity: tuple[Faintest, ...] = ()
    lying: Lying | None = None
    turned_away_mm: tuple[tuple[float, float], ...] = ()
    volume: Volume | None = field(default=None, compare=False, repr=False)
    faces: tuple[FaceImages, ...] = field(default=(), compare=False, repr=False)  # what the verdict rests on
    diffusivity_ratio: float | None = field(default=None, compare=False)  # the part's over the profile's
    score: float | None = None  # the largest departure from a good part, over its limit

    @property
    def reasons(self) -> list[str]:
        codes = (code.value for finding in self.findings for code in (finding.reason, finding.finer) if code)
        return list(dict.fromkeys(codes))

    @property
    def other_diffusivity(self) -> float | None:
        """The `diffusivity_ratio`, if it is far enough from 1 for depths to be off."""
        ratio = self.diffusivity_ratio
        return ratio if ratio and max(ratio, 1 / ratio) >= _OTHER_DIFFUSIVITY else None

    def as_json(self) -> JudgedResult:
        """The result as published, less the `seq` that the daemon's journal adds."""
        fields: JudgedResult = {
            "format": FORMAT,
            "measurement": self.measurement,
            "part": self.part,
            "profile": self.profile,
            "profile_hash": self.profile_hash,
            "software": __version__,
            "build": build_id(),
            "verdict": self.verdict,
            "reasons": self.reasons,
            "details": [finding.detail for finding in self.findings],
            "score": published_score(self.score),
            "measured_s": round(self.measured_s, 6),
            "frames": self.frames,
            "early": self.early,
            "indications": [indication.as_json() for indication in self.indications],
            "sensitivity": [row.as_json() for row in self.sensitivity],
        }
        if self.turned_away_mm:
            fields["turned_away_mm"] = [[round(each, 2) for each in stretch] for stretch in self.turned_away_mm]
        if self.lying:
            fields["pose"] = self.lying.as_json()
        if self.faces and (velocity := self.faces[0].velocity_mm_s):
            fields["motion"] = {
                "velocity_mm_s": [round(each, 4) + 0.0 for each in velocity],
                "seen_mm": [round(each, 2) for each in self.faces[0].seen_mm],
            }
        return fields
