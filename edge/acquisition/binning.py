"""From a face's sums to its images on the view's bins, with bad pixels filled in and the noise measured."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.frame_times import FrameTimes
from edge.acquisition.pixel_health import TELLING_IMAGES, PixelReport, typical
from edge.acquisition.tuning import TUNING
from edge.acquisition.view import FaceView
from edge.findings import Finding, Reason
from edge.imaging.compiled import compiled
from edge.imaging.constants import MEDIAN_ABS
from edge.imaging.cores import ahead
from edge.imaging.folding import Projection
from edge.imaging.fsaft import noise_colour
from edge.imaging.medians import medians
from edge.imaging.mixing import mixed
from edge.imaging.repair import Holes, bin_sums
from edge.imaging.solving import solved

_WORST_GUESS = 0.3  # of a filled-in pixel's signal
_WHOLE_BIN = 0.7  # of a bin's pixels that are good
_LEAKING_IMAGES = 3  # images
_ROUNDING = 1e-6  # of the first image's largest value
_LEAST_PROBE = 0.8  # of the noise from frame to frame
_UNEVEN_GAIN = 0.25  # of the signal
_ROUGHNESS_SAMPLES = 600  # bins


class Binning:
    """Begins to bin a projection's sums, and the `cold` level [row, column] before the heating."""

    def __init__(self, view: FaceView, projection: Projection, cold: np.ndarray) -> None:
        self.view, self.projection, self._stacks = view, projection, (projection.sums, cold[None])
        self._summed = None if view.unbinned else ahead(self._sums, projection.sums.size)

    def _sums(self) -> list[np.ndarray]:
        return [bin_sums(each, *self.view.summed_between) for each in self._stacks]

    def repaired(self, holes: Holes, *mixings: np.ndarray) -> Iterator[np.ndarray]:
        """Mixtures of the sums, and then of the level, on the bins."""
        for n, (mixing, stack) in enumerate(zip(mixings, self._stacks, strict=True)):
            if self._summed:
                holes.mend(sums := self._summed()[n], stack, *self.view.summed_between)
                yield mixed(mixing, self.view.means(sums))
            else:
                with np.errstate(invalid="ignore", over="ignore"):  # of the pixels that are then filled in
                    holes.fill(images := mixed(mixing, stack))
                yield images


def binned_images(binning: Binning, report: PixelReport, scale: float, times: FrameTimes) -> FaceImages | Finding:
    """`scale` takes the frames' unit to kelvin."""
    view, projection, distance, bad = binning.view, binning.projection, report.holes.distance, report.holes.places
    area = view.lattice.bin_pixels
    mixing = projection.mixing if projection.probe is None else np.vstack([projection.mixing, projection.probe])
    bins, level_k = binning.repaired(report.holes, mixing, np.array([scale]))
    images, probe = bins[: len(projection.mixing)], None if projection.probe is None else bins[-1]
    # A signal bends over the distance of its depth; at a mask's rim there is only one side to go by.
    reach = view.setup.pixel_mm / view.setup.shallowest_mm
    shares = np.zeros((2, *distance.shape), np.float32)
    shares[0] = report.good
    shares[1].flat[bad] = np.minimum(np.square(distance.take(bad) * reach) + view.masked.take(bad), _WORST_GUESS)
    seen, guessed = view.binned(shares)
    seen *= area / area[0, 0]

    whole = seen > _WHOLE_BIN
    if probe is not None:
        probe = _apart_from(probe, images[:_LEAKING_IMAGES])
    rounding = _ROUNDING * max(float(images[0].max()), -float(images[0].min()), 1e-12)
    white = max(report.noise / float(np.sqrt(view.bin_pixels)), rounding)
    least = white if view.bend else _LEAST_PROBE * white  # unrolling smooths the noise
    level = white if probe is None else max(float(_roughness(probe[None], whole)[0]), least)
    noise = np.maximum(_roughness(images, whole), level)
    # Uneven gain or emissivity is rough too, but only by a share of the signal.
    if (beyond := noise.max() - TUNING.unsteady * level) > 0 and all(
        beyond > _UNEVEN_GAIN * typical(np.abs(image)) for image in images[:TELLING_IMAGES]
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
        level_k=level_k,
    )


def _apart_from(probe: np.ndarray, images: np.ndarray) -> np.ndarray:
    """A signal far above the profile's SNR leaks into the probe, with the pattern of the first images."""
    patterns = np.empty((len(images) + 2, *probe.shape), np.float32)
    patterns[0], patterns[1:-1], patterns[-1] = 1, images, probe
    products = _products(patterns.reshape(len(patterns), -1))
    amounts = solved(products[:-1, :-1], products[:-1, -1], 1e-13)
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
    stride = max(int(np.sqrt(usable.size / _ROUGHNESS_SAMPLES)), 1) if min(usable.shape) > 2 else 1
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
