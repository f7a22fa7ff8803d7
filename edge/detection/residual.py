"""What is left of a part's images once a good part's are taken out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from edge.detection.limits import beside
from edge.detection.rings import Rings
from edge.detection.search import Peak, Scales, Search, Slices
from edge.imaging.repair import Holes

_SAMPLED_PLACES = 1000


class Judged:
    """The bins that are judged. The others are filled with their mirror image, as the cosine transform does at the
    view's edge, and as a wall does to heat. Left empty, they would cut every smooth error off with a sharp edge.
    """

    def __init__(self, bins: np.ndarray) -> None:
        self.bins = bins  # [row, column]
        self._others, self._places = np.flatnonzero(~bins), dict[Scales, Slices]()

    @classmethod
    def of_seen(cls, seen: np.ndarray) -> Judged:
        """A bin that was not seen still counts if it is next to one that was: it is filled in well."""
        holes = Holes(seen <= 0).distance
        return cls((seen > 0) | (ndimage.maximum_filter(holes, 3) <= 1) if holes.max() > 1 else holes <= 1)

    @cached_property
    def _mirrors(self) -> np.ndarray:
        shape = self.bins.shape
        nearest = ndimage.distance_transform_edt(~self.bins, return_distances=False, return_indices=True)
        nearest = nearest.reshape(2, -1)
        step = nearest[:, self._others] - np.unravel_index(self._others, shape)
        # The mirror lies between the last judged bin and the first other one.
        across = nearest[:, self._others] + step - np.sign(step)
        return np.asarray(np.ravel_multi_index(nearest[:, np.ravel_multi_index(across, shape, mode="clip")], shape))

    def mirrored(self, images: np.ndarray) -> np.ndarray:
        """Fills images [..., row, column] in place, and gives them back."""
        if self._others.size:
            flat = images.reshape(-1, self.bins.size)
            flat[:, self._others] = flat[:, self._mirrors]
            return flat.reshape(images.shape)
        return images

    def places(self, scales: Scales) -> Slices:
        """As from `Scales.places`."""
        if scales not in self._places:
            self._places[scales] = scales.places(self.bins)
        return self._places[scales]

    def modes(self, images: np.ndarray, rings: Rings) -> np.ndarray:
        """The cosine transform of a mirrored copy."""
        return rings.lattice.to_modes(self.mirrored(np.array(images, np.float32, order="C")))


@dataclass(frozen=True)
class Residual:
    """With what is known of sound material's: all that the search and the explanation need."""

    modes: np.ndarray  # [image, row mode, column mode], in kelvin
    judged: Judged
    search: Search
    limits: Slices
    slices: Slices  # the search's volume
    # Fits the reference again. A defect misleads that fit a little, which leaves ghosts of it elsewhere.
    refitted: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def peak(self) -> Peak:
        return self.search.strongest(self.slices, self.limits)

    def limits_at(self, shares: list[float]) -> list[np.ndarray]:
        """For each scale [share, filter]: the limits that so many of the judged places stay under."""
        quantiles = []
        for limit in self.limits:
            places = np.flatnonzero(np.isfinite(limit[0]))
            some = limit.reshape(len(limit), -1)[:, places[:: len(places) // _SAMPLED_PLACES | 1]]
            quantiles.append(np.sort(some, axis=1)[:, np.rint(np.multiply(shares, some.shape[1] - 1)).astype(int)].T)
        return quantiles

    def without(self, model: np.ndarray, error: float) -> Residual:
        """The remainder, once an object with the modes `model` is taken out, which may be off by `error`."""
        if not self.judged.bins.all():
            rings = self.search.scales.rings
            model = self.judged.modes(rings.lattice.from_modes(model.transpose(1, 2, 0)).transpose(2, 0, 1), rings)
        if self.refitted:
            model = self.modes - self.refitted(self.modes - model)
        own = self.search.slices(model)
        slices = [whole - part for whole, part in zip(self.slices, own, strict=True)]
        return replace(
            self,
            modes=self.modes - model,
            limits=beside(self.limits, own, error, self.judged.places(self.search.scales)),
            slices=slices,
        )
