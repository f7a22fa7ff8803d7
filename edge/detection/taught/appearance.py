"""What all good parts look like, and how each of them lay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.taught.finding import TURNS_APART, Finder, Match, all_round
from edge.detection.taught.looks import Look
from edge.detection.taught.pose import IN_PLACE, Grid

_NO_OUTLINE = 0.15  # misfit among the good parts
_OTHER_FEATURES = 0.6  # misfit
_ROUNDS = 3


@dataclass(frozen=True)
class Appearance:
    outline: np.ndarray  # [row, column], from 0 beside the part to 1 on it; all 1 if no edge shows
    features: np.ndarray  # what is built in; all 0 if nothing shows
    grid: Grid
    matches: list[Match]  # [part]
    poses: np.ndarray  # [part, (x mm, y mm, turn in radians)]
    contrast_k: np.ndarray  # [part], by how much it was warmer than its surroundings before the heating


def appearance_of(like: FaceImages, looks: Sequence[Look]) -> Appearance:
    """An edge or a feature counts if most parts show it alike. Lettering and noise do not."""
    heats_face, outline, features = like.setup.mode.heats_face, looks[0].outline, looks[0].features
    if not heats_face and looks[0].has_outline and not _on_warmer_side(like, outline):
        outline = 1 - outline
    matches: list[Match] = []
    for _ in range(_ROUNDS):
        grid = Grid(like.lattice, outline)
        finder = Finder(grid, outline, features)
        turns = [[each.pose.turn] for each in matches] or [all_round().tolist()] * len(looks)
        matches = [
            finder.find(look, starts, either_side=not heats_face) for look, starts in zip(looks, turns, strict=True)
        ]
        if np.median([match.outline_misfit for match in matches[1:]]) > _NO_OUTLINE:
            outline, matches = np.ones_like(outline), []
        elif np.median([match.feature_misfit for match in matches[1:]]) > _OTHER_FEATURES:
            features, matches = np.zeros_like(features), []
        else:
            stacks = (
                np.array([match.side_of(look), look.features]) for look, match in zip(looks, matches, strict=True)
            )
            moved = np.array([grid.moved(stack, match.pose)[0] for stack, match in zip(stacks, matches, strict=True)])
            middle = np.median(moved, axis=0)
            outline = np.clip(middle[0], 0, 1) if finder.has_outline else outline
            features = middle[1] if finder.has_features else features
    grid = Grid(like.lattice, outline)
    finder = Finder(grid, outline, features)
    matches = [finder.find(look, all_round(), either_side=not heats_face) for look in looks]
    turned = [n for n, match in enumerate(matches) if abs(match.pose.turn) > TURNS_APART]
    # Where parts come straight, a nearly symmetrical one may fit the other way round by chance.
    for n in turned if len(turned) < len(looks) / 3 else ():
        straight = finder.find(looks[n], [0.0], either_side=not heats_face)
        matches[n] = straight if straight.misfit < matches[n].misfit + _OTHER_FEATURES / 2 else matches[n]
    poses = np.array([np.zeros(3), *(match.pose.values for match in matches[1:])])
    if np.abs(poses * [1, 1, grid.radius_mm]).max() < IN_PLACE * grid.pitch_mm.min():
        poses[:] = 0
    contrasts = np.array(
        [look.contrast_k * (1 if match.warmer else -1) for look, match in zip(looks, matches, strict=True)]
    )
    return Appearance(outline, features, grid, matches, poses, contrasts * finder.has_outline)


def _on_warmer_side(like: FaceImages, outline: np.ndarray) -> bool:
    """The part is where its inserts are, or else the side that keeps off the view's border."""
    lattice, expected = like.lattice, like.setup.profile.acceptance.expected
    if expected:
        places = (like.view.unrolled(each.x_mm, each.y_mm) for each in expected)
        bins = [
            (np.abs(lattice.rows.centres_mm - y).argmin(), np.abs(lattice.columns.centres_mm - x).argmin())
            for x, y in places
        ]
        return bool(np.mean([outline[at] for at in bins]) > 0.5)
    return bool(np.r_[outline[0], outline[-1], outline[:, 0], outline[:, -1]].mean() < 0.5)
