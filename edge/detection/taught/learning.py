"""From good parts' images to a reference. Each is predicted from the others, which shows how a new one will scatter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.limits import Spread, standing_out
from edge.detection.residual import Judged
from edge.detection.scatter import Scatter
from edge.detection.taught.appearance import Appearance, appearance_of
from edge.detection.taught.choice import Plain, heating_for, searched_view
from edge.detection.taught.looks import look_at, shows_edge
from edge.detection.taught.placed import Placed, band_along, placed_at
from edge.detection.taught.pose import Pose
from edge.detection.taught.reference import TaughtReference, settings_of
from edge.detection.taught.rim import Rim
from edge.detection.taught.time_axis import converted
from edge.detection.taught.whole_face import standing_out_as_a_whole
from edge.errors import InputError
from edge.imaging.mixing import mixed

_ROUNDS = 3  # each weighs the fits by the scatter that the last one found
_MOST_MODES = 20


def learn(faces: Sequence[FaceImages], plain: Plain) -> tuple[TaughtReference, np.ndarray]:
    """Also how far each part stands out from most others, in their spread. The first part sets the frame."""
    stored = faces[0].lattice
    faces = [face.on_bins_of(searched_view(plain, face.view)) for face in faces]
    fewest = max(faces, key=lambda face: (face.from_s, -face.projection.frames))
    target = replace(fewest.projection, sums=np.empty(0))
    faces, excesses = zip(*(converted(face, target) for face in faces), strict=True)
    like = replace(faces[0], white=float(np.median([face.white for face in faces])))
    looks = [look_at(face) for face in faces]
    appearance = appearance_of(like, looks)
    has_edge = shows_edge(appearance.outline)
    parts = [
        placed_at(face, excess, match.side_of(look) if has_edge else appearance.outline, appearance.grid, Pose(*pose))
        for face, excess, look, match, pose in zip(
            faces, excesses, looks, appearance.matches, appearance.poses.tolist(), strict=True
        )
    ]
    judged, heating = _judged(parts, appearance, like), heating_for(plain, like, appearance.outline)
    good, count = heating.good_parts(parts, looks, judged), len(parts)
    differences = good.departures - (offset := good.departures.mean(axis=0))
    fields = np.concatenate(
        [differences, good.inserts.slopes, heating.known_variation(good.mean, good.inserts.sources)]
    )
    spectra = judged.modes(fields, heating.scales.rings)

    noise = like.white**2 * np.eye(len(good.mean))
    scatter = Scatter.of_noise(heating.scales.rings, noise)
    for _ in range(_ROUNDS):
        design = heating.metric(scatter, judged)(fields).astype(float)
        mixing, leverages = left_out(gram := design @ design.T, count)
        residuals = mixed(mixing, spectra)
        scatter = Scatter.measured(heating.scales.rings, residuals, noise, float(judged.bins.mean()))
    search, places = heating.search(good.mean, scatter, judged), heating.scales.places(judged.bins)
    spread, rim = Spread.learnt([search.slices(each) for each in residuals], places), Rim(appearance.outline)
    expected = like.setup.profile.acceptance.expected[: len(good.inserts.sources)]
    reference = TaughtReference(
        settings=np.array(settings_of(like.setup.profile)),
        shape=np.array(like.view.frame_shape),
        row_edges=stored.rows.pixels,
        column_edges=stored.columns.pixels,
        times_s=like.setup.basis.nodes_s,
        sampling=target.sampling,
        ramp=target.ramp,
        filmed=np.array([fewest.first_s, fewest.until_s, target.frames]),
        noise_k=np.array([like.white]),
        outline=appearance.outline,
        features=appearance.features,
        judged=judged.bins,
        contrast_k=appearance.contrast_k,
        poses=appearance.poses,
        outline_misfits=np.array([match.outline_misfit for match in appearance.matches]),
        flickers=np.array([rim.flicker(part) for part in parts]),
        heats=good.heats,
        whole_faces=differences[..., judged.bins].mean(axis=2, dtype=float),
        leverages=leverages,
        mean=good.mean,
        offset=offset,
        variation=_principal(differences * judged.bins, differences),
        inserts=good.inserts.sources,
        drawn_mm=np.reshape([(*like.view.unrolled(e.x_mm, e.y_mm), e.z_mm) for e in expected], (-1, 3)),
        insert_spreads=good.inserts.spreads(-mixing[:, count : count + len(good.inserts.slopes)]),
        rings=scatter.rings,
        stripes=scatter.stripes,
        searched=heating.scales.grid,
        spreads=spread.values,
        peaks=spread.peaks,
    )
    alone = mixed(left_out(gram, count, likes=max(count // 4 - 1, 0))[0], spectra)
    in_places = standing_out([search.slices(each) for each in alone], places)
    return reference, np.max(
        [in_places, good.inserts.standing_out, standing_out_as_a_whole(reference.whole_faces)], axis=0
    )


def _judged(parts: Sequence[Placed], appearance: Appearance, like: FaceImages) -> Judged:
    """All that every good part showed clearly. Where nothing proves which side of an edge is the part, that is both."""
    band = band_along(appearance.outline)
    bins = np.all([part.clear(band) for part in parts], axis=0)
    if like.setup.mode.heats_face or like.setup.profile.acceptance.expected:
        bins &= appearance.outline > 0.5
    if not bins.any():
        raise InputError("no place shows clearly on every good part: they lie too far apart, or are too narrow")
    return Judged(bins)


def _principal(judged: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """The mixtures of the parts' differences from their mean that are strongest where they are `judged`."""
    flat = judged.reshape(len(judged), -1)
    mixtures = np.linalg.eigh((flat @ flat.T).astype(float))[1][:, ::-1]
    return mixed(mixtures.T[: min(len(flat) - 1, _MOST_MODES)], differences)


def left_out(gram: np.ndarray, count: int, likes: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """[part, field]: the mixture of the fields that is each part less its prediction from the others; and its leverage.

    `gram` is that of the fields: first the `count` parts, then the known variation. So many `likes`, the parts that
    would predict it most, are left out with it.
    """
    mixtures, leverages, unit = [], [], np.eye(len(gram))
    for n in range(count):
        out = [n]
        for _ in range(likes + 1):
            others = np.delete(np.arange(count), out)
            middle = unit[others].mean(axis=0)
            basis = np.vstack([unit[others] - middle, unit[count:]])
            amounts = np.linalg.solve(basis @ gram @ basis.T + np.eye(len(basis)), basis @ gram @ (unit[n] - middle))
            out.append(int(others[amounts[: len(others)].argmax()]))
        mixtures.append(unit[n] - middle - amounts @ basis)
        leverages.append(np.square(amounts[: len(others)]).sum())
    return np.array(mixtures, np.float32), np.array(leverages)
