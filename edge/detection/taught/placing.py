"""Whether a part lies where and how the taught ones did, and if so, its pose."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from edge.detection.residual import Judged
from edge.detection.taught import ranges
from edge.detection.taught.finding import GOOD_MATCH, TURNS_APART, Finder, Match, all_round
from edge.detection.taught.looks import Look
from edge.detection.taught.placed import Placed, band_along
from edge.detection.taught.pose import IN_PLACE, Grid, Pose
from edge.detection.taught.reference import TaughtReference
from edge.detection.taught.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.lattice import Lattice
from edge.imaging.repair import Holes

_FAIR_MATCH = 0.15  # misfit of the features, for a part to count as turned
_CLEARLY_BETTER = 0.5  # of the misfit
_MORE_BORDER = 0.05  # of the view's border
_LEAST_PATCH = 12  # bins on the wrong side of the taught outline, and well away from it; fewer may be noise
RIM_BINS = 2  # along an edge, which hold some of the fixture, in a share that changes as the part shakes or moves


def _border(image: np.ndarray) -> np.ndarray:
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def outline_limit(misfits: np.ndarray) -> float:
    """The most by which a part's outline may differ from the taught one, going by the good parts' `misfits`."""
    return max(TUNING.other_outline, TUNING.over_good_outlines * float(misfits.max()))


class Placer:
    def __init__(self, reference: TaughtReference, lattice: Lattice, either_side: bool, leeway: float) -> None:
        """With `either_side`, the part may be the warmer or the cooler side of its outline."""
        self._reference, self._judged, self._poses, self._either_side = (
            reference,
            reference.judged,
            reference.poses,
            either_side,
        )
        self.grid = grid = Grid(lattice, reference.outline)
        self._finder = Finder(grid, reference.outline, reference.features)
        self.settled, self.other_outline = self._finder.settled, leeway * outline_limit(reference.outline_misfits)
        # A single insert that is out of place cannot be told from a part that is.
        self._lone = not self._finder.has_outline and len(reference.inserts) == 1
        jitter_mm, pitch_mm = float(np.abs(self._poses * [1, 1, grid.radius_mm]).max()), float(grid.pitch_mm.max())
        # So wide a strip along the border of a view that the part overflows may go unjudged.
        # Where both sides of an outline are judged, one of them always does.
        overflows = _border(reference.outline).max() > 0.5 or (self._judged & (reference.outline < 0.5)).any()
        self._border_mm = RIM_BINS * pitch_mm + 2 * jitter_mm * bool(overflows)
        inside, self._usual = reference.outline > 0.5, Judged(self._judged)
        self._inner = ndimage.binary_erosion(self._judged & inside, iterations=RIM_BINS, border_value=1)
        self.band = band_along(reference.outline)
        edge = ndimage.distance_transform_edt(~self._judged)[inside & ndimage.binary_dilation(~inside)]
        trimmed = round(float(np.median(edge))) if edge.size else 0
        self._beside = ~ndimage.binary_dilation(inside, iterations=max(trimmed, RIM_BINS))
        self.rim_mm = max(self._border_mm, pitch_mm * (float(np.median(edge)) + 1) if edge.size else 0)

    def absent(self, look: Look) -> Finding | None:
        detail = "no outline shows: there is no part, or it is just as warm as its surroundings"
        return Finding(Reason.NO_PART, detail) if self._reference.contrast_k.all() and not look.contrast_k else None

    def match(self, look: Look) -> Match:
        low, high = ranges.span(self._poses[:, 2])
        turns = all_round() if high - low > TURNS_APART else [float(self._poses[:, 2].mean())]
        return self._finder.find(look, turns, either_side=self._either_side)

    def misplaced(self, look: Look, match: Match) -> Finding | None:
        taught, side = self._reference.outline, match.side_of(look)
        if match.outline_misfit > self.other_outline:
            if _border(side).mean() > _border(taught).mean() + _MORE_BORDER and side.sum() < taught.sum():
                return Finding(Reason.OUT_OF_VIEW, "the part's outline runs out of the view")
            return Finding(Reason.WRONG_OUTLINE, "the outline is not the taught part's")
        if not self._finder.has_outline and match.feature_misfit > GOOD_MATCH:
            return None
        outside = float(self.grid.outside(match.pose)[self._judged].max()) * self.grid.pitch_mm.max()
        if outside > self._border_mm:
            return Finding(Reason.OUT_OF_VIEW, f"{outside:.1f} mm of what was taught lies outside the view")
        sure = self.settled | (match.feature_misfit < GOOD_MATCH and not self._lone)
        pose = Pose(*np.where(sure, match.pose.values, self._poses.mean(axis=0)).tolist())
        return ranges.pose_beyond(pose, self._poses, self.grid)

    def carried_off(self, seen: np.ndarray) -> Finding | None:
        """A moving part can lie within the view half-way through, and beyond it at the start or the end."""
        depth_mm = float(Holes(seen <= 0).distance[self._judged].max() * self.grid.pitch_mm.max())
        detail = f"{depth_mm:.1f} mm of what was taught is not in view all the time"
        return Finding(Reason.OUT_OF_VIEW, detail) if depth_mm > self._border_mm else None

    def judged(self, placed: Placed) -> Judged | Finding:
        """What was taught and shows clearly on this part. It may be trimmed a little more than any good one was."""
        own, seen = placed.outline > 0.5, placed.face.seen > 0
        if np.count_nonzero(self._beside & own & seen) >= _LEAST_PATCH:
            return Finding(Reason.WRONG_OUTLINE, "the part has material where the taught one has a hole or an edge")
        if np.count_nonzero(self._inner & ~own & seen) >= _LEAST_PATCH:
            return Finding(Reason.WRONG_OUTLINE, "the part has a hole or an edge where the taught one has material")
        lost = self._judged & ~placed.clear(self.band)
        return Judged(self._judged & ~lost) if lost.any() else self._usual

    def pose_of(self, match: Match) -> Pose:
        pose = ranges.held_in(match.pose, self._poses, self.settled)
        return pose if self._poses.any() or self.matters(pose.values) else Pose()

    def matters(self, step: np.ndarray) -> bool:
        """Whether a shift and turn are worth moving the images for."""
        return bool(np.abs(step * [1, 1, self.grid.radius_mm]).max() > IN_PLACE * self.grid.pitch_mm.min())

    def turned(self, look: Look, match: Match) -> Finding | None:
        """A part that does not look good may only lie the wrong way."""
        if match.outline_misfit < self.other_outline / 4 and match.feature_misfit < 2 * GOOD_MATCH:
            return None
        others = (self._finder.find(look, all_round(), over, self._either_side) for over in (False, True))
        other = min(others, key=lambda each: each.misfit)
        if other.misfit > _CLEARLY_BETTER * match.misfit or other.outline_misfit > self.other_outline:
            return None
        by_outline = other.outline_misfit < match.outline_misfit - self.other_outline / 4
        if not by_outline and other.feature_misfit > _FAIR_MATCH:
            return None
        if other.pose.over:
            return Finding(Reason.TURNED_OVER, "the part matches the taught one's mirror image")
        return ranges.pose_beyond(other.pose, self._poses, self.grid)
