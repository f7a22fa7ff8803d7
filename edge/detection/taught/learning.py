"""From good parts' images to a lesson."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from edge.acquisition.face_images import FaceImages
from edge.detection.detector import Detector
from edge.detection.internal.detector import InternalDetector
from edge.detection.taught.comparison import Placed, Predictor, placed_at, pools_of
from edge.detection.taught.edges import Edges
from edge.detection.taught.finding import Finder, Match, all_round
from edge.detection.taught.learning_inserts import Inserts, learn_inserts, no_inserts
from edge.detection.taught.lesson import Appearance, Lesson, Scatter, settings_of
from edge.detection.taught.looks import Look, look_at
from edge.detection.taught.placing import blurs_rim
from edge.detection.taught.pose import Grid, Pose
from edge.detection.taught.scatter import (
    Cells,
    Pool,
    bands_of,
    blinded,
    pooled_scatter,
    standing_out,
    trust_of,
    weights_of,
)
from edge.detection.taught.sources import SourceModel
from edge.detection.taught.time_axis import converted
from edge.detection.taught.tuning import TUNING


def learn(faces: Sequence[FaceImages], plain: Detector) -> tuple[Lesson, np.ndarray]:
    """Also how far each part stands out, in about the least that counts: [from the others, or from those but its
    nearest likes; part]. The first part sets the frame.
    """
    fewest = max(faces, key=lambda face: (face.from_s, -face.projection.frames))
    target = replace(fewest.projection, sums=np.empty(0))
    faces, excesses = zip(*(converted(face, target) for face in faces), strict=True)
    looks, like = [look_at(face) for face in faces], faces[0]
    appearance, grid = _appearance(like, looks)
    poses = (Pose(*pose) for pose in appearance.poses.tolist())
    parts = [placed_at(face, excess, grid, pose) for face, excess, pose in zip(faces, excesses, poses, strict=True)]
    judged = _judged(parts, appearance, like)
    stack, white = np.array([part.face.images for part in parts]), float(np.median([face.white for face in faces]))

    inserts = no_inserts(stack)
    if isinstance(plain, InternalDetector) and like.setup.profile.acceptance.expected:
        inserts = learn_inserts(
            like, SourceModel(like, plain.tables_of(like.view), appearance.outline), stack, judged, white
        )
    heats = inserts.heats
    if like.setup.mode.heats_face:
        heats = np.array([heat_of(look) for look in looks])
    scatter, left, pools, amounts = _scatter(parts, inserts, grid, judged, appearance.outline, white)
    lesson = Lesson(
        settings_of(like.setup.profile),
        np.array(like.view.frame_shape),
        like.lattice.rows.pixels,
        like.lattice.columns.pixels,
        like.setup.basis.nodes_s,
        target.sampling,
        target.ramp,
        np.array([fewest.first_s, fewest.until_s, target.frames]),
        appearance,
        _fields(inserts.without),
        heats,
        inserts.sources,
        inserts.spreads(amounts),
        scatter,
    )
    edges, mean = Edges(grid, appearance.outline), stack.mean(axis=0)
    raw = _left_out(like, grid, edges, inserts, mean, scatter, likes=max(len(faces) // 4 - 1, 0))[0]
    alone = np.array(
        [
            edges.steady(blinded(each, part.face.images - each, scatter.trust), judged, part.face.seen)
            for each, part in zip(raw, parts, strict=True)
        ]
    )
    threshold = like.setup.profile.measurement.threshold
    return lesson, np.maximum(
        [standing_out(each, pools, scatter) for each in (left, alone)], inserts.standing_out
    ) / threshold


def heat_of(look: Look) -> float:
    return float(np.median(look.heat[look.outline > 0.5]))


def _appearance(like: FaceImages, looks: Sequence[Look]) -> tuple[Appearance, Grid]:
    """An edge or a feature counts if most parts show it alike. Lettering and noise do not."""
    heats_face, outline, features = like.setup.mode.heats_face, looks[0].outline, looks[0].features
    if not heats_face and looks[0].has_outline and not _on_warmer_side(like, outline):
        outline = 1 - outline
    matches: list[Match] = []
    for _ in range(TUNING.pose_rounds):
        grid = Grid(like.lattice, outline)
        finder = Finder(grid, outline, features)
        turns = [[each.pose.turn] for each in matches] or [all_round().tolist()] * len(looks)
        matches = [
            finder.find(look, starts, either_side=not heats_face) for look, starts in zip(looks, turns, strict=True)
        ]
        if np.median([match.outline_misfit for match in matches[1:]]) > TUNING.no_outline:
            outline, matches = np.ones_like(outline), []
        elif np.median([match.feature_misfit for match in matches[1:]]) > TUNING.other_features:
            features, matches = np.zeros_like(features), []
        else:
            stacks = (
                np.array([look.outline if match.warmer else 1 - look.outline, look.features])
                for look, match in zip(looks, matches, strict=True)
            )
            moved = np.array([grid.moved(stack, match.pose)[0] for stack, match in zip(stacks, matches, strict=True)])
            middle = np.median(moved, axis=0)
            outline = np.clip(middle[0], 0, 1) if finder.has_outline else outline
            features = middle[1] if finder.has_features else features
    grid = Grid(like.lattice, outline)
    finder = Finder(grid, outline, features)
    matches = [finder.find(look, all_round(), either_side=not heats_face) for look in looks]
    turned = [n for n, match in enumerate(matches) if abs(match.pose.turn) > TUNING.turns_apart]
    # Where parts come straight, a nearly symmetrical one may fit the other way round by chance.
    for n in turned if len(turned) < len(looks) / 3 else ():
        straight = finder.find(looks[n], [0.0], either_side=not heats_face)
        matches[n] = straight if straight.misfit < matches[n].misfit + TUNING.other_features / 2 else matches[n]
    poses = np.array([np.zeros(3), *(match.pose.values for match in matches[1:])])
    if np.abs(poses * [1, 1, grid.radius_mm]).max() < TUNING.in_place * grid.pitch_mm.min():
        poses[:] = 0
    contrasts = np.array(
        [look.contrast_k * (1 if match.warmer else -1) for look, match in zip(looks, matches, strict=True)]
    )
    return Appearance(outline, features, contrasts * finder.has_outline, poses), grid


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


def _judged(parts: Sequence[Placed], appearance: Appearance, like: FaceImages) -> np.ndarray:
    """All that every good part showed. Where nothing proves which side of an edge is the part, that is both."""
    seen = np.array([part.face.seen for part in parts])
    covered = ndimage.binary_closing(np.pad((seen > 0).all(axis=0), 1, "edge"))[1:-1, 1:-1] & (seen.mean(axis=0) > 0)
    profile, inside = like.setup.profile, appearance.outline > 0.5
    if blurs_rim(profile):
        near = ndimage.binary_erosion(inside, border_value=1)
        covered &= near if profile.mode.heats_face else near | ndimage.binary_erosion(~inside, border_value=1)
    if profile.acceptance.expected and not profile.mode.heats_face:
        covered &= inside
    return np.asarray(covered)


def _fields(stack: np.ndarray) -> np.ndarray:
    """The mean, and the strongest mixtures of the parts' differences from it, each for an amount of about ±1."""
    mean = stack.mean(axis=0)
    apart = (stack - mean).reshape(len(stack), -1)
    mixtures = np.linalg.eigh(apart.astype(float) @ apart.T)[1][:, ::-1][:, : min(len(stack) - 1, TUNING.most_fields)]
    return np.array([mean, *(TUNING.learnt_spread * mixtures.T.astype(np.float32) @ apart).reshape(-1, *mean.shape)])


def _scatter(
    parts: Sequence[Placed], inserts: Inserts, grid: Grid, judged: np.ndarray, outline: np.ndarray, white: float
) -> tuple[Scatter, np.ndarray, list[Pool], np.ndarray]:
    """Each round weighs the fits by the scatter that the last one found. The amounts are those of `_left_out`."""
    like, cells, edges = parts[0].face, Cells(parts[0].face.view), Edges(grid, outline)
    trust = np.full(judged.shape, 0 if like.setup.mode.heats_face else 1, np.float32)
    bands = np.broadcast_to(white**2 * np.eye(len(like.images)), (len(cells.bands), len(like.images), len(like.images)))
    nothing = np.empty(0)
    scatter = Scatter(judged.astype(np.float32), trust, bands, nothing, nothing, nothing)
    courses = np.array([part.face.images for part in parts])
    for _ in range(TUNING.scatter_rounds):
        raw, leverages, strain, amounts = _left_out(like, grid, edges, inserts, courses.mean(axis=0), scatter)
        noise = white**2 * (1 + float(np.mean(leverages)) + 1 / len(parts))
        if not like.setup.mode.heats_face:
            trust = trust_of(raw, courses - raw, np.sqrt(noise))
        left = np.array([blinded(each, course - each, trust) for each, course in zip(raw, courses, strict=True)])
        rim = max(edges.flicker(each, part.face.seen) for each, part in zip(left, parts, strict=True))
        for each, part in zip(left, parts, strict=True):
            edges.steady(each, judged, part.face.seen)
        weights = weights_of(left, judged)
        # Under a lamp the fit only predicts. If it gave way to smooth errors, it would leave them as they are.
        if not like.setup.mode.heats_face:
            bands = bands_of(left, cells, weights, noise)
        scatter = replace(scatter, weights=weights, trust=trust, bands=bands)
    pools = pools_of(like.view, weights)
    inner = judged & ~ndimage.binary_dilation(edges.rim)
    pooled, widening = pooled_scatter(left, pools, inner, noise)
    figures = np.array([white, np.mean(leverages), rim, strain])
    return replace(scatter, pooled=pooled, widening=widening, figures=figures), left, pools, amounts


def _left_out(
    like: FaceImages, grid: Grid, edges: Edges, inserts: Inserts, course: np.ndarray, scatter: Scatter, likes: int = 0
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """Each part less its prediction from the others, each one's leverage, the most strain, and the inserts' amounts.

    So many `likes`, the parts that would predict it most, are left out with it.
    """
    stack, count = inserts.without, len(inserts.without)
    mean = stack.mean(axis=0)
    predictor = Predictor(like, grid, edges, np.array([mean, *(stack - mean), *inserts.slopes]), course, scatter)
    design = predictor.metric_for(Placed(replace(like, seen=np.ones_like(like.seen)), Pose(), np.zeros(1)))[1]
    design = design.reshape(len(design), -1).astype(float)
    gram, mixtures, leverages, strain = design @ design.T, [], [], 0.0
    for n in range(count):
        out, unit = [n], np.eye(len(gram))
        for _ in range(likes + 1):
            others = np.delete(np.arange(count), out)
            # From the fields to the differences of the others from their own mean, and to all that is known anyway.
            middle = unit[others].mean(axis=0)
            basis = np.vstack([TUNING.learnt_spread * (unit[others] - middle), unit[count:]])
            amounts = np.linalg.solve(basis @ gram @ basis.T + np.eye(len(basis)), basis @ gram @ (unit[n] - middle))
            out.append(int(others[amounts[: len(others)].argmax()]))
        mixtures.append(unit[n] - middle - amounts @ basis)
        strain = max(strain, float(np.abs(amounts[len(others) :]).max()))
        leverages.append(np.square(TUNING.learnt_spread * amounts[: len(others)]).sum())
    mixing = np.array(mixtures, np.float32)
    of_inserts = -mixing[:, count : count + len(inserts.slopes)]
    return predictor.ways.mixed(mixing), np.array(leverages), strain, of_inserts
