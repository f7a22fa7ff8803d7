"""Whether a part is one that the reference can speak for. If not, it is invalid, whatever else it shows."""

from __future__ import annotations

import numpy as np

from edge.detection.taught.pose import Grid, Pose
from edge.detection.taught.reference import TaughtReference
from edge.detection.taught.tuning import TUNING
from edge.findings import Finding, Reason


def span(values: np.ndarray, least: float = 0.0) -> tuple[float, float]:
    """What good parts can be expected to stay within, going by these."""
    room = max(TUNING.range_spreads * float(np.std(values, ddof=1)), least)
    return float(np.mean(values)) - room, float(np.mean(values)) + room


def beyond(what: str, value: float, limits: tuple[float, float], unit: str) -> Finding | None:
    if limits[0] <= value <= limits[1]:
        return None
    detail = f"{what} is {value:.3g}{unit}; taught: {limits[0]:.3g} to {limits[1]:.3g}{unit}"
    return Finding(Reason.OUT_OF_RANGE, detail)


def pose_beyond(pose: Pose, poses: np.ndarray, grid: Grid) -> Finding | None:
    least_mm = max(TUNING.least_shift * grid.radius_mm, 2 * float(grid.pitch_mm.max()))
    return (
        beyond("the part's shift in x", pose.x_mm, span(poses[:, 0], least_mm), " mm")
        or beyond("the part's shift in y", pose.y_mm, span(poses[:, 1], least_mm), " mm")
        or beyond(
            "the part's turn", float(np.degrees(pose.turn)), span(np.degrees(poses[:, 2]), TUNING.least_turn_deg), "°"
        )
    )


def held_in(pose: Pose, poses: np.ndarray, settled: np.ndarray) -> Pose:
    """Features may not move a part farther than good parts moved: a misplaced insert would pass for a shift."""
    limits = np.array([span(each) for each in poses.T]).T
    return Pose(*np.where(settled, pose.values, np.clip(pose.values, *limits)).tolist())


def heat_beyond(heat: float, heats: np.ndarray, leeway: float) -> Finding | None:
    if heat < TUNING.not_heated:
        return Finding(Reason.NOT_HEATED, f"the part takes up {max(heat, 0):.0%} of the heat that the taught ones did")
    # Exact: per cent.
    return beyond("the heating's power", 100 * heat, span(100 * heats, 100 * TUNING.least_power * min(leeway, 2)), " %")


def warmth_beyond(contrast_k: float, reference: TaughtReference) -> Finding | None:
    """It only names the cause of another fault: the surroundings change too, and that does no harm."""
    limits = span(reference.contrast_k, TUNING.least_power * float(np.abs(reference.contrast_k).max()))
    return (
        beyond("the part's warmth over its surroundings", contrast_k, limits, " K")
        if reference.contrast_k.all()
        else None
    )


def unlike(contrast_k: float, reference: TaughtReference) -> Finding:
    detail = "the whole part behaves like none of the taught ones: check its warmth, its material and reflections"
    return warmth_beyond(contrast_k, reference) or Finding(Reason.OUT_OF_RANGE, detail)
