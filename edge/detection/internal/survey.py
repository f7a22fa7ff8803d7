"""Internal heating, from the faces' images to a detection: search, explain, and search the remainder."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.indications import Detection, Faintest, place, unseen_depths
from edge.detection.internal.bodies import Body
from edge.detection.internal.explanation import Explainer, Explanation
from edge.detection.internal.fsaft_peaks import find_blobs
from edge.detection.internal.layers import LayerSearch
from edge.detection.internal.listing import Listing
from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.reconstruction import reconstruct
from edge.detection.internal.sheets import heat_under
from edge.detection.internal.source_count import search_of
from edge.detection.internal.tables import ViewTables
from edge.detection.internal.tomography import summed_volume
from edge.detection.internal.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.cores import ahead
from edge.imaging.fsaft import Volume

_VOXELS_PER_DEPTH = 4  # of several faces' summed volume, in the shallowest depth


def survey(faces: Sequence[FaceImages], tables: Sequence[ViewTables], threshold: float) -> Detection:
    """One look at one part. `tables` go with the `faces`."""
    pairs = list(zip(faces, tables, strict=True))
    made = ahead(lambda: [MatchedFilter(*pair, pair[0].view.is_line) for pair in pairs], faces[0].images.size)
    volume, filters = _volume(faces, tables), made()
    blobs = find_blobs(volume, threshold, search_of(filters).depths, tables[0].of_face.width_per_depth)
    explanation = Explainer(filters, volume, blobs, threshold).explain()
    remainders = explanation.remainders
    objects = Listing([each.matched for each in remainders], volume, blobs, threshold).indications(explanation.pieces)

    layers = [LayerSearch(each) for each in remainders]
    layer = max(layers, key=lambda each: each.score)
    score, doubts = _left_over(explanation, volume)
    if any(each.matched.is_blinded(each.scan, threshold) for each in remainders):
        doubts.append(Finding(Reason.NOISY, "the noise would hide an object of the profile's SNR"))
    rows = _sensitivity(explanation, threshold)
    if faces[0].setup.profile.acceptance.smallest_amplitude:
        doubts += unseen_depths(rows, "an object of acceptance.smallest_amplitude")
    return Detection(
        objects + layer.found(),
        tuple(doubts),
        volume,
        rows,
        diffusivity_ratio=explanation.diffusivity_ratio,
        score=max(score, layer.score if layer.score <= 1 else 0),
        settled=not (tables[0].measuring.early_verdict and any(each.may_yet_show() for each in layers)),
    )


def _volume(faces: Sequence[FaceImages], tables: Sequence[ViewTables]) -> Volume:
    volumes, setup = list(map(reconstruct, faces, tables)), faces[0].setup
    if setup.name is None or not (size_mm := setup.profile.part.size_mm):
        return volumes[0]
    placements = [face.setup.placement for face in faces]
    return summed_volume(volumes, placements, size_mm, setup.shallowest_mm / _VOXELS_PER_DEPTH)


def _left_over(explanation: Explanation, volume: Volume) -> tuple[float, list[Finding]]:
    """The remainders' largest departure over its limit, and the doubt that it raises from 1 up."""
    remainders, unexplained = explanation.remainders, "there is heat near {} that the objects found do not explain"
    misfit = "the face near {} warms or cools like no object under the profile's heating"
    departures = [(*each.matched.misfit(each.images), misfit) for each in remainders]
    departures += [(*each.highest, unexplained) for each in remainders]
    bodies = [each for each in explanation.pieces if isinstance(each, Body) and each.searched and each.outline]
    if bodies and remainders[0].matched.face.setup.profile.faces:
        departures.append((1.0, bodies[0].centre_mm, "beside an object that is not compact, others may be hidden"))
    elif outlined := [each for each in bodies if each.outline and each.outline.blob]:
        departures.append((*heat_under(remainders[0], volume, outlined), unexplained))
    details = [detail.format(place(*position)) for ratio, position, detail in departures if ratio >= 1]
    score = max(ratio for ratio, _, _ in departures)
    return score, [Finding(Reason.DISTURBED, detail, Reason.UNEXPLAINED_HEAT) for detail in details[:1]]


def _sensitivity(explanation: Explanation, threshold: float) -> tuple[Faintest, ...]:
    """Under the worst face. Beside other objects, a faint one must also stand out from what their fit leaves."""
    matched = explanation.remainders[0].matched
    least_snr = max([threshold, *(TUNING.left_over * each.peak_snr for each in explanation.pieces)])
    heats = np.max([each.matched.faintest(each.scan, least_snr) for each in explanation.remainders], axis=0)
    needed = matched.face.setup.profile.acceptance.smallest_amplitude or np.inf
    rows = zip(matched.tables.stated.mm.tolist(), (TUNING.sure_margin * heats).tolist(), strict=True)
    return tuple(Faintest(z, heat, heat <= needed) for z, heat in rows)
