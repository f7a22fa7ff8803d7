"""Whether a part lies where and how the taught ones did, and if so, its pose."""

from __future__ import annotations

import numpy as np

from edge.detection.taught import ranges
from edge.detection.taught.finding import Finder, Match, all_round
from edge.detection.taught.lesson import Lesson
from edge.detection.taught.looks import Look
from edge.detection.taught.pose import Grid, Pose
from edge.detection.taught.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.lattice import Lattice
from edge.imaging.repair import Holes
from edge.profiles.schema import Profile


def _border(image: np.ndarray) -> np.ndarray:
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def blurs_rim(profile: Profile) -> bool:
    """Then the outermost bin is not judged: it is part fixture, in a share that changes as the part shakes or moves."""
    return profile.mode.heats_face or bool(profile.motion and any(profile.motion.velocity_mm_s))


class Placer:
    def __init__(self, lesson: Lesson, lattice: Lattice, profile: Profile) -> None:
        under_lamp = profile.mode.heats_face
        self._appearance = appearance = lesson.appearance
        self._judged, self._poses, self._either_side = lesson.scatter.weights > 0, appearance.poses, not under_lamp
        self.grid = grid = Grid(lattice, appearance.outline)
        self._finder = Finder(grid, appearance.outline, appearance.features)
        self.settled = self._finder.settled
        # A single insert that is out of place cannot be told from a part that is.
        self._lone = not self._finder.has_outline and len(lesson.inserts) == 1
        jitter_mm = float(np.abs(self._poses * [1, 1, grid.radius_mm]).max())
        overflows = _border(appearance.outline).max() > 0.5
        # So wide a strip along the outline, or along the border of a view that the part overflows, may go unjudged.
        self.rim_mm = float(grid.pitch_mm.max()) * (1 + blurs_rim(profile)) + 2 * jitter_mm * bool(overflows)

    def absent(self, look: Look) -> Finding | None:
        detail = "no outline shows: there is no part, or it is just as warm as its surroundings"
        return Finding(Reason.NO_PART, detail) if self._appearance.contrast_k.all() and not look.contrast_k else None

    def match(self, look: Look) -> Match:
        low, high = ranges.span(self._poses[:, 2])
        turns = all_round() if high - low > TUNING.turns_apart else [float(self._poses[:, 2].mean())]
        return self._finder.find(look, turns, either_side=self._either_side)

    def misplaced(self, look: Look, match: Match) -> Finding | None:
        taught, side = self._appearance.outline, look.outline if match.warmer else 1 - look.outline
        if match.outline_misfit > TUNING.other_outline:
            if _border(side).mean() > _border(taught).mean() + TUNING.more_border and side.sum() < taught.sum():
                return Finding(Reason.OUT_OF_VIEW, "the part's outline runs out of the view")
            return Finding(Reason.WRONG_OUTLINE, "the outline is not the taught part's")
        if not self._finder.has_outline and match.feature_misfit > TUNING.good_match:
            return None
        outside = float(self.grid.outside(match.pose)[self._judged].max()) * self.grid.pitch_mm.max()
        if outside > self.rim_mm:
            return Finding(Reason.OUT_OF_VIEW, f"{outside:.1f} mm of what was taught lies outside the view")
        sure = self.settled | (match.feature_misfit < TUNING.good_match and not self._lone)
        pose = Pose(*np.where(sure, match.pose.values, self._poses.mean(axis=0)).tolist())
        return ranges.pose_beyond(pose, self._poses, self.grid)

    def carried_off(self, seen: np.ndarray) -> Finding | None:
        """A moving part can lie within the view half-way through, and beyond it at the start or the end."""
        depth_mm = float(Holes(seen <= 0).distance[self._judged].max() * self.grid.pitch_mm.max())
        detail = f"{depth_mm:.1f} mm of what was taught is not in view all the time"
        return Finding(Reason.OUT_OF_VIEW, detail) if depth_mm > self.rim_mm else None

    def pose_of(self, match: Match) -> Pose:
        pose = ranges.held_in(match.pose, self._poses, self.settled)
        return pose if self._poses.any() or self.matters(pose.values) else Pose()

    def matters(self, step: np.ndarray) -> bool:
        """Whether a shift and turn are worth moving the images for."""
        return bool(np.abs(step * [1, 1, self.grid.radius_mm]).max() > TUNING.in_place * self.grid.pitch_mm.min())

    def turned(self, look: Look, match: Match) -> Finding | None:
        """A part that does not look good may only lie the wrong way."""
        if match.outline_misfit < TUNING.other_outline / 4 and match.feature_misfit < 2 * TUNING.good_match:
            return None
        others = (self._finder.find(look, all_round(), over, self._either_side) for over in (False, True))
        other = min(others, key=lambda each: each.misfit)
        if other.misfit > TUNING.clearly_better * match.misfit or other.outline_misfit > TUNING.other_outline:
            return None
        by_outline = other.outline_misfit < match.outline_misfit - TUNING.other_outline / 4
        if not by_outline and other.feature_misfit > TUNING.fair_match:
            return None
        if other.pose.over:
            return Finding(Reason.TURNED_OVER, "the part matches the taught one's mirror image")
        return ranges.pose_beyond(other.pose, self._poses, self.grid)
