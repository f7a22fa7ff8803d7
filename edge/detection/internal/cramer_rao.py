"""How well a bead can be placed after a given measuring time: the Cramér–Rao bound of the fitted model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.internal.detector import InternalDetector
from edge.detection.internal.fitting import Problem
from edge.detection.internal.forward_model import NO_SOURCES
from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.source_count import search_of
from edge.imaging.folding import Fold
from edge.imaging.fsaft import noise_colour
from edge.profiles.schema import Profile

_BOUND_BASELINE = 0.1  # of the measuring time


@dataclass(frozen=True)
class Bound:
    measured_s: float
    error_mm: float  # root mean square, in 3-D, of the bead that is placed worst
    over_clutter: float  # below 1 the bead is not reported at all


def bounds(profile: Profile, shape: tuple[int, int], beads_mm: np.ndarray, times_s: Iterable[float]) -> Iterator[Bound]:
    """For equal beads, the shallowest of which would reach the profile's SNR, with white noise and a baseline.

    The beads' size and the material are as uncertain as the fit takes them to be.
    """
    detector = InternalDetector(profile)
    view = detector.view_of(None, shape)
    rate_hz, duration_s = profile.camera.frame_rate_hz, profile.measurement.duration_s
    # Only the frames' times matter, so they are folded with next to no pixels.
    fold, blank = (
        Fold(view.setup.basis, (slice(None), slice(None)), (1, 1)),
        np.zeros((1, 1), np.float32),
    )
    blank.flags.writeable = False
    ends_s, index, filters = [*sorted(times_s), duration_s], -round(_BOUND_BASELINE * duration_s * rate_hz), []
    for end_s in ends_s:
        while index / rate_hz <= end_s:
            fold.add(index / rate_hz, blank)
            index += 1
        projection, lattice = fold.projection(), view.lattice
        noise = 1 / math.sqrt(lattice.rows.pixels[1] * lattice.columns.pixels[1])
        count, seen = len(projection.mixing), np.ones(lattice.shape, np.float32)
        images = np.zeros((count, *lattice.shape), np.float32)
        colour = noise_colour(lattice, None, noise)
        face = FaceImages(view, projection, images, seen, 0 * seen, np.full(count, noise), noise, *colour, 1.0, end_s)
        filters.append(MatchedFilter(face, detector.tables_of(view)))

    whole = filters.pop()
    heat = profile.measurement.snr / whole.clutter_k / whole.over_clutter(np.ones(len(beads_mm)), beads_mm).max()
    sources = NO_SOURCES
    for position in beads_mm:
        sources = sources.plus(heat, position)
    for end_s, matched in zip(ends_s, filters, strict=False):
        search = search_of([matched])
        fit = Problem(search, beads_mm).evaluate(sources, search.rungs(beads_mm))
        error_mm = math.sqrt(fit.position_variances().sum(axis=1).max())
        yield Bound(end_s, error_mm, float(matched.over_clutter(sources.heat, beads_mm).min()))
