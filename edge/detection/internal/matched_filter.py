"""Looks for a point source at every place under one face: the matched filter."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.internal.forward_model import Cells, Lateral, Observation, Sources
from edge.detection.internal.model_kernels import left_over
from edge.detection.internal.tables import Depths, ViewTables
from edge.detection.internal.tuning import TUNING
from edge.imaging.fsaft import Lens, Volume
from edge.imaging.medians import medians
from edge.imaging.mixing import mixed
from edge.imaging.peaks import find_peaks
from edge.imaging.repair import energy

_RISE_STRIDE = 8  # only every so many time nodes are searched for the highest rise
_MOST_CANDIDATES = 300  # peaks of one scan, which bounds the work
_BLINDING_SNR = 30  # the profile's SNR counts up to this
_STRIPE_ALLOWANCE = 3  # times the variance that stripes add
_UNEXPLAINED_FLOOR = 30  # variances, added for the tail of χ²


@dataclass(frozen=True)
class Candidate:
    position_mm: np.ndarray  # in the part's frame
    heat: float
    snr: float
    over_clutter: float  # the surface temperature that it causes, over the least that counts


def least_rise_k(face: FaceImages, tables: ViewTables) -> float:
    """The surface temperature that an object must cause to count."""
    clutter = np.clip(TUNING.clutter * face.setup.snr, *TUNING.clutter_limits) * face.pixel_noise_k
    return tables.measuring.clutter_k or float(clutter)


def _across(direction: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span all other directions, by Householder's reflection."""
    mirror = direction.copy()
    mirror[0] += math.copysign(math.hypot(*direction), direction[0])
    return np.asarray(np.eye(len(mirror))[1:] - mirror[1:, None] * mirror * (2 / (mirror @ mirror + 1e-300)))


class MatchedFilter:
    """With `wires`, a line of pixels looks at sources that run across it."""

    def __init__(self, face: FaceImages, tables: ViewTables, wires: bool = False) -> None:
        self.face, self.tables = face, tables
        self._setup = setup = face.setup
        sources = tables.of_face.sources
        self._depth_limits_mm, medium = tables.of_face.depth_limits_mm, tables.medium
        if wires:
            columns, rows = (
                Lateral(each.strip, None, np.empty(0)) if len(each.strip) == 1 else each
                for each in (medium.columns, medium.rows)
            )
            medium = replace(medium, columns=columns, rows=rows)

        # A drift that is even in time, however uneven over the view, is one direction among the images.
        steady = _across(face.projection.ramp / face.noise) / face.noise
        response = steady @ face.projection.response
        images = mixed(steady, face.images)
        terms = cache(lambda rung: response @ sources.terms[rung])
        self.observation = Observation(medium, images, face.seen, face.guessed, face.stripes, terms)
        self.medium, self.images, self.placement = medium, images, setup.placement
        self.trust = np.square(np.minimum(face.seen, 1), dtype=np.float32)  # [row, column]; 0 under a mask

        releases = sources.lags_s
        self.point = response @ sources.point
        self.depths_mm = tables.scanned.mm
        spreading = [(4 * np.pi * a * releases) ** -0.5 for a in setup.diffusivities[:2]]
        across = [len(lateral.strip) == 1 for lateral in (medium.columns, medium.rows)]
        self._beside = np.prod([s for s, lone in zip(spreading, across, strict=True) if lone and not wires], axis=0)
        along = np.prod([s for s, lone in zip(spreading, across, strict=True) if not lone], axis=0)

        gains, counts = self.responses(tables.scanned).transpose(0, 2, 1), face.lattice.mode_counts
        power = (counts @ np.square(gains).reshape(len(counts), -1)).reshape(gains.shape[1:])
        norm = np.sqrt(power.sum(axis=0) / counts.sum() + 1e-200)
        gains = (gains / norm).astype(np.float32).transpose(0, 2, 1)
        self._lens = Lens(face.lattice, gains, self.depths_mm, np.ones(len(images)), face.colour)
        self.heat_noise = face.lattice.bin_area_mm2 / norm  # [depth], of a source's heat in white noise

        so_far = tables.of_face.point_at_nodes[: np.searchsorted(setup.basis.nodes_s, face.until_s) + 1]
        self._to_rise = so_far[::-_RISE_STRIDE] * (self._beside * along)
        self.clutter_k = least_rise_k(face, tables)
        self.least_heat, self._least_stated = (
            self.clutter_k / np.maximum(self._rise_per_heat(depths), 1e-200)
            for depths in (tables.scanned, tables.stated)
        )
        self._strongest = float(energy(images).max())
        # It takes a length among the images to a root mean square over the frames.
        self.kelvin = float(medians(face.noise) / np.sqrt(face.projection.frames))

    def _rise_per_heat(self, depths: Depths) -> np.ndarray:
        """The highest temperature, so far, right above sources of unit heat."""
        return np.asarray((depths.green @ self._to_rise.T).max(axis=1))

    def distance_outside(self, position_mm: np.ndarray) -> np.ndarray:
        """How far each place is from the view, sideways."""
        medium = self.medium
        lateral = medium.placement.to_face(position_mm)[:, :2]
        first, last = medium.lattice.corners_mm
        return np.asarray(np.hypot(*(np.maximum(np.maximum(first - lateral, lateral - last), 0) / medium.stretch).T))

    def over_clutter(self, heat: np.ndarray, position_mm: np.ndarray) -> np.ndarray:
        """The highest temperature that sources cause within the view, over the least that counts."""
        distance = np.hypot(self.placement.to_face(position_mm)[:, 2], self.distance_outside(position_mm))
        deepest = min(self._depth_limits_mm[1], self._setup.wall_mm or np.inf)
        within = np.minimum(distance, deepest)
        return np.asarray(
            heat * self._rise_per_heat(self.tables.at(within)) * (within / distance) ** 3 / self.clutter_k
        )

    def model(self, sources: Sources, rungs: np.ndarray) -> Callable[[], np.ndarray]:
        """As `Cells.model`."""
        nearest = float(self.placement.to_face(sources.position_mm)[:, 2].min())
        edges = (np.arange(count + 1) for count in self.trust.shape)
        return Cells(self.observation, next(edges), next(edges), nearest).model(sources, rungs)

    def without(self, model: np.ndarray) -> np.ndarray:
        return left_over(self.images, model, self.trust)

    def scan(self, images: np.ndarray) -> Volume:
        return self._lens.focused(self.face.lattice.to_modes(images))

    def candidates(self, volume: Volume, threshold: float, of_clutter: float = 1.0) -> list[Candidate]:
        """The peaks of a scan that stand above the noise, and above that share of the clutter."""
        least, found = self.least_heat, []
        for peak in find_peaks(volume, threshold, most=_MOST_CANDIDATES):
            depth = peak.voxel[2]
            heat = peak.value * float(self.heat_noise[depth])
            position = self.placement.to_part(peak.position_mm)
            found.append(Candidate(position, heat, peak.snr, heat / float(least[depth])))
        return [candidate for candidate in found if candidate.over_clutter > of_clutter]

    def faintest(self, volume: Volume, threshold: float) -> np.ndarray:
        """The least heat that a scan would show at each of the depths that a result states."""
        noise = volume.row_noise.max(axis=(0, 1)) * self.heat_noise
        by_noise = threshold * np.exp(np.interp(self.tables.stated.mm, self.depths_mm, np.log(noise)))
        return np.asarray(np.maximum(by_noise, self._least_stated))

    def is_blinded(self, volume: Volume, threshold: float) -> bool:
        """Whether noise would hide an object halfway down that has half the profile's SNR, counted up to 30."""
        setup, middle = self._setup, len(self.depths_mm) // 2
        least_heat = threshold * volume.row_noise[..., middle].min() * self.heat_noise[middle]
        wanted_k = max(TUNING.blinding_share * min(setup.snr, _BLINDING_SNR) * self.face.pixel_noise_k, self.clutter_k)
        return bool(least_heat / self.least_heat[middle] * self.clutter_k > wanted_k)

    def responses(self, depths: Depths) -> np.ndarray:
        """[wavenumber, depth, image]: each lateral mode of a point source of unit heat. The uniform one is drift."""
        decay, weights = self.tables.of_face.lateral_decay, self.point[:, None] * (depths.green * self._beside)
        by_image = (decay @ weights.reshape(-1, decay.shape[1]).T).reshape(len(decay), *weights.shape[:2])
        return np.asarray(by_image.transpose(0, 2, 1))

    def heat_at(self, volume: Volume, position_mm: np.ndarray) -> float:
        """The heat of a source at this place, were it alone."""
        x, y, z = self.placement.to_face(position_mm)
        line = volume.values[volume.bin_at(x, y)]
        return float(np.interp(z, self.depths_mm, line) * np.exp(np.interp(z, self.depths_mm, np.log(self.heat_noise))))

    def misfit(self, left: np.ndarray) -> tuple[float, np.ndarray]:
        """A residual's largest size over what noise, clutter and the model's error allow, and where that is."""
        course = left.mean(axis=(1, 2))
        local = energy(np.ascontiguousarray(left - course[:, None, None], np.float32))
        signal = TUNING.left_over**2 * self._strongest
        stripes = _STRIPE_ALLOWANCE * sum(self.face.stripes) / min(local.shape)
        limit = max(
            (TUNING.unexplained_noise + stripes) * len(left) + _UNEXPLAINED_FLOOR,
            (TUNING.tolerated * self.clutter_k / self.kelvin) ** 2,
            signal,
        )
        # The whole view may drift by far more than any one place.
        drift = max((TUNING.wild_drift * max(self.face.pixel_noise_k, self.clutter_k) / self.kelvin) ** 2, signal)
        row, column = np.unravel_index(local.argmax(), local.shape)
        lattice = self.medium.lattice
        place = self.placement.to_part(np.array([lattice.columns.centres_mm[column], lattice.rows.centres_mm[row], 0]))
        return math.sqrt(max(local.max() / limit, course @ course / drift)), place


def over_clutter(filters: Sequence[MatchedFilter], sources: Sources) -> np.ndarray:
    """[source]: on the face where each shows best."""
    return np.asarray(reduce(np.maximum, (each.over_clutter(sources.heat, sources.position_mm) for each in filters)))


def distance_outside(filters: Sequence[MatchedFilter], position_mm: np.ndarray) -> np.ndarray:
    """[position]: sideways from the nearest view."""
    return np.asarray(reduce(np.minimum, (each.distance_outside(position_mm) for each in filters)))
