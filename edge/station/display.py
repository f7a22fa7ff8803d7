"""What a page shows beside the status. The station's thread only puts references here; others do the drawing."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass
from itertools import count
from typing import Any, TypedDict

import numpy as np

from edge.contract import Event, PartProgress, StoredResult, Verdict
from edge.imaging.fsaft import Volume
from edge.profiles.schema import Profile
from edge.station.storage.journal import Journal

_RECENT = 100
_SCENES = 2  # a page may still be asking for the one before
_VERSIONS = count(1)


@dataclass
class Glimpse:
    """The first and the latest frame of the face that is being filmed, as they came."""

    shape: tuple[int, int]
    dtype: np.dtype
    kelvin_per_unit: float
    pixel_mm: float
    first: Any = None
    latest: Any = None
    version: int = 0  # no two frames have the same

    def show(self, pixels: Any) -> None:
        if self.first is None:
            self.first = pixels
        self.latest, self.version = pixels, next(_VERSIONS)


@dataclass(frozen=True)
class Scene:
    seq: int
    volume: Volume | None
    profile: Profile


class Brief(TypedDict):
    """A result as a row of a list."""

    seq: int
    part: str
    verdict: Verdict
    reasons: list[str]
    time: str
    score: float | None


def brief(result: StoredResult) -> Brief:
    return {
        "seq": result.get("seq"),
        "part": result.get("part"),
        "verdict": result.get("verdict"),
        "reasons": result.get("reasons"),
        "time": result.get("time"),
        "score": result.get("score"),
    }


class Display:
    def __init__(self, journal: Journal, with_page: bool = True) -> None:
        self._kept_scenes = _SCENES * with_page  # each holds tens of megabytes
        stored = journal.latest(_RECENT)
        self._recent = deque(map(brief, stored), maxlen=_RECENT)
        self.recent = tuple(self._recent)  # oldest first
        self.last: StoredResult | None = stored[-1] if stored else None
        self.scenes: tuple[Scene, ...] = ()
        self.verdict_s: float | None = None
        self.glimpse: Glimpse | None = None
        self.progress: PartProgress | None = None
        # Since the daemon started.
        self.verdicts: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self.frames = 0

    def keep(self, scene: Scene) -> None:
        self.scenes = (scene, *self.scenes)[: self._kept_scenes]

    def listen(self, event: Event) -> None:
        if event[0] == "progress":
            self.progress = event[1]
        elif event[0] == "result":
            result = event[1]
            self._recent.append(brief(result))
            self.recent, self.last = tuple(self._recent), result
            self.verdicts = self.verdicts + Counter([result["verdict"]])  # a new one, since others may be reading
            self.reasons = self.reasons + Counter(result["reasons"])
            self.frames += result["frames"]
