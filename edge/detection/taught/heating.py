"""What a kind of heating has to say about good parts, and about what departs from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from edge.detection.indications import Detection
from edge.detection.residual import Judged
from edge.detection.scatter import Scatter
from edge.detection.search import Scales, Search
from edge.detection.taught.learning_inserts import Inserts
from edge.detection.taught.looks import Look
from edge.detection.taught.placed import Placed
from edge.detection.taught.placing import Placer
from edge.detection.taught.reference import TaughtReference
from edge.detection.taught.source_fit import Metric
from edge.findings import Finding


@dataclass(frozen=True)
class GoodParts:
    mean: np.ndarray  # [image, row, column], without the inserts
    departures: np.ndarray  # [part, image, row, column], from that
    heats: np.ndarray  # [part], the heating's power
    inserts: Inserts


class Examiner(Protocol):
    """One reference's."""

    def refined_pose(self, placed: Placed, judged: Judged) -> np.ndarray:
        """The shift and turn to add to a pose, where the outline does not settle it."""

    def examine(self, placed: Placed, judged: Judged, unlike: Finding, threshold: float) -> Detection | Finding:
        """`unlike` is what to say of a part whose whole face departs, but not as a defect would make it."""


class TaughtHeating(Protocol):
    """It is made from any part in the reference's sums, and the taught outline."""

    scales: Scales

    def good_parts(self, parts: Sequence[Placed], looks: Sequence[Look], judged: Judged) -> GoodParts: ...

    def known_variation(self, mean: np.ndarray, inserts: np.ndarray) -> np.ndarray:
        """[mode, image, row, column]: how parts differ for all that the good ones may not show. Amounts are ±1."""

    def metric(self, scatter: Scatter, judged: Judged) -> Metric:
        """For fitting the variation."""

    def search(self, mean: np.ndarray, scatter: Scatter, judged: Judged) -> Search: ...

    def examiner(self, reference: TaughtReference, placer: Placer, leeway: float) -> Examiner:
        """With more `leeway` than 1, a part may be so much less like the good ones as a whole."""
