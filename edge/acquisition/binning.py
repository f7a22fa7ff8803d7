"""From a face's sums to its images on the view's bins, with bad pixels filled in and the noise measured."""

from __future__ import annotations

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.frame_times import FrameTimes
from edge.acquisition.pixel_health import PixelReport, typical
from edge.acquisition.tuning import TUNING
from edge.acquisition.view import FaceView
from edge.findings import Finding, Reason
from edge.imaging.compiled import compiled
from edge.imaging.constants import MEDIAN_ABS
from edge.imaging.folding import Projection
from edge.imaging.fsaft import noise_colour
from edge.imaging.medians import medians
from edge.imaging.mixing import mixed
from edge.imaging.repair import distance_to_good, fill, filled_bin_sums


def binned_images(
    view: FaceView, projection: Projection, report: PixelReport, cold: np.ndarray, scale: float, times: FrameTimes
) -> FaceImages | Finding:
    """`cold` [row, column] is the level before the heating, which `scale` takes to kelvin."""
    area, distance = view.lattice.bin_pixels, distance_to_good(~report.good)
    bad = np.flatnonzero(~report.good)

    def repaired(mixing: np.ndarray, sums: np.ndarray) -> np.ndarray:
        if view.unbinned:
            return _mixed_and_filled(mixing, sums, distance)
        return mixed(mixing, view.means(filled_bin_sums(sums, distance, bad, *view.summed_between)))

    mixing = projection.mixing if projection.probe is None else np.vstack([projection.mixing, projection.probe])
    bins = repaired(mixing, projection.sums)
    images, probe = bins[: len(projection.mixing)], None if projection.probe is None else bins[-1]
    # A signal bends over the distance of its depth; at a mask's rim there is only one side to go by.
    reach = view.setup.pixel_mm / view.setup.shallowest_mm
    shares = np.zeros((2, *distance.shape), np.float32)
    shares[0] = report.good
    shares[1].flat[bad] = np.minimum(np.square(distance.take(bad) * reach) + view.masked.take(bad), TUNING.worst_guess)
    seen, guessed = view.binned(shares)
    seen *= area / area[0, 0]

    whole = seen > TUNING.whole_bin
    if probe is not None:
        probe = _apart_from(probe, images[: TUNING.leaking_images])
    rounding = TUNING.rounding * max(float(images[0].max()), -float(images[0].min()), 1e-12)
    white = max(report.noise / float(np.sqrt(view.bin_pixels)), rounding)
    least = white if view.bend else TUNING.least_probe * white  # unrolling smooths the noise
    level = white if probe is None else max(float(_roughness(probe[None], whole)[0]), least)
    noise = np.maximum(_roughness(images, whole), level)
    # Uneven gain or emissivity is rough too, but only by a share of the signal.
    if (beyond := noise.max() - TUNING.unsteady * level) > 0 and all(
        beyond > TUNING.uneven_gain * typical(np.abs(image)) for image in images[: TUNING.telling_images]
    ):
        return Finding(Reason.DISTURBED, "the pixels' offsets change during the measurement", Reason.CAMERA_JUMPED)
    colour, stripes = noise_colour(view.lattice, probe, level)
    return FaceImages(
        view,
        projection,
        images,
        seen,
        guessed,
        noise,
        level,
        colour,
        stripes,
        max(report.noise, rounding),
        times.last_used_s,
        times.first_used_s,
        level_k=repaired(np.array([scale]), cold[None]),
    )


def _mixed_and_filled(mixing: np.ndarray, sums: np.ndarray, distance: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):  # of the pixels that are then filled in
        images = mixed(mixing, sums)
    fill(images.reshape(-1, *distance.shape), distance)
    return images


def _apart_from(probe: np.ndarray, images: np.ndarray) -> np.ndarray:
    """A signal far above the profile's SNR leaks into the probe, with the pattern of the first images."""
    patterns = np.empty((len(images) + 2, *probe.shape), np.float32)
    patterns[0], patterns[1:-1], patterns[-1] = 1, images, probe
    products = _products(patterns.reshape(len(patterns), -1))
    amounts = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-13)[0]
    return mixed(np.append(-amounts, 1), patterns)


@compiled
def _products(rows: np.ndarray) -> np.ndarray:
    """Of each with each, in double precision."""
    products = np.empty((len(rows), len(rows)))
    for j in range(len(rows)):
        for k in range(j + 1):
            total = 0.0
            for i in range(rows.shape[1]):
                total += np.float64(rows[j, i]) * rows[k, i]
            products[j, k] = products[k, j] = total
    return products


def _roughness(images: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Each image's noise from bin to bin. It holds what frame-to-frame noise misses: slow wander, uneven gain."""
    stride = max(int(np.sqrt(usable.size / TUNING.roughness_samples)), 1) if min(usable.shape) > 2 else 1
    bends = _bends(images, usable, stride)
    return medians(bends) / MEDIAN_ABS if bends.size else np.zeros(len(images))


@compiled
def _bends(images: np.ndarray, usable: np.ndarray, stride: int) -> np.ndarray:
    """[image, bin]: the sizes of second differences along both axes, which leave next to nothing of a smooth signal."""
    rows, columns = usable.shape
    down, across = int(rows > 2), int(columns > 2)
    places = [
        (row, column)
        for row in range(down, rows - down, stride)
        for column in range(across, columns - across, stride)
        if usable[row, column]
    ]
    # Exact: a second difference has six times the variance.
    bends, scale = np.empty((len(images), len(places)), np.float32), 6 ** (-(down + across) / 2)
    for n, (row, column) in enumerate(places):
        for j in range(len(images)):
            total = 0.0
            for r in range(-down, down + 1):
                at, middle = np.uint64(row + r), np.uint64(column)
                bend = np.float64(images[j, at, middle])
                if across:
                    bend = images[j, at, np.uint64(column - 1)] - 2 * bend + images[j, at, np.uint64(column + 1)]
                total += bend if r or not down else -2 * bend
            bends[j, n] = abs(total) * scale
    return bends
