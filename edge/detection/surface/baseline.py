"""What good parts of one kind look like under surface heating: ribs, steps and inserts that are no flaws.

The file holds plain mean temperatures, so it does not depend on the profile's other settings.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import scipy

from edge.acquisition.face_images import FaceImages
from edge.acquisition.view import FaceView
from edge.detection.detector import KEPT_VIEWS
from edge.detection.surface.heated import Heated
from edge.errors import InputError
from edge.imaging import repair

_BASELINE_RATIO = 1.1  # between neighbouring times
_BASELINE_LEAST_HEAT = 0.05  # of the greatest heat
_BASELINE_BINS = 150  # bins
_BASELINE_END = 1.01  # times duration_s
_LEAST_BASELINE_BINS = 8  # bins
FORMAT = 1


@dataclass(frozen=True, eq=False)
class Baseline:
    times_s: np.ndarray  # [bin], each bin's mean time; the first may be 0, for the frames before the heating
    mean_k: np.ndarray  # [bin, row, column], NaN where a pixel was bad
    parts: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mean_k.shape[1:]

    def taken_from(self, heated: Heated) -> FaceImages:
        """The face's images as they would be if good parts were plain plates."""
        face = heated.face
        nodes = face.setup.basis.nodes_s
        curves = _binned(self, face.view)
        plain = np.stack([np.ones(len(self.times_s)), np.interp(self.times_s, nodes, heated.course)], axis=1)
        offset_and_heat = np.tensordot(np.linalg.pinv(plain), curves, 1)
        departure = curves - np.tensordot(plain, offset_and_heat, 1)
        after = self.times_s > 0
        between = np.zeros((len(nodes), len(after)))
        at = np.log(np.clip(nodes[1:], *self.times_s[after][[0, -1]]))
        between[1:, after] = scipy.interpolate.make_interp_spline(
            np.log(self.times_s[after]), np.eye(after.sum()), k=1
        )(at)
        between[0, ~after] = 1
        departure = np.tensordot(face.projection.sampling @ between, departure, 1)

        good_heat = offset_and_heat[1] + np.tensordot(heated.to_heat, departure, 1)
        ratio = heated.flux * heated.heat / np.maximum(good_heat, _BASELINE_LEAST_HEAT * np.abs(good_heat).max())
        images = (face.images - ratio * departure).astype(np.float32)
        return replace(face, images=images, white=face.white * float(np.sqrt(1 + 1 / self.parts)))


@lru_cache(KEPT_VIEWS)
def _binned(baseline: Baseline, view: FaceView) -> np.ndarray:
    """The same for every part, and a pass over every pixel of every time bin."""
    curves = np.array(baseline.mean_k[:, view.window[0], view.window[1]])
    repair.Holes(~np.isfinite(curves).all(axis=0) | view.masked).fill(curves)
    return view.binned(curves)


def learn_baseline(parts: Iterable[tuple[np.ndarray, Iterable[np.ndarray], np.ndarray]], duration_s: float) -> Baseline:
    """From each good part's frame times, its frames in kelvin, and its good pixels."""
    edges = np.append(0, duration_s * _BASELINE_RATIO ** np.arange(-_BASELINE_BINS, 1) * _BASELINE_END)
    sums: dict[int, np.ndarray] = {}
    times: dict[int, list[float]] = {}
    count = 0
    for frame_times, frames, good in parts:
        own: dict[int, list] = {}
        first = None
        for t, frame in zip(frame_times, frames, strict=True):
            first = frame.astype(float) if first is None else first
            if (n := int(np.searchsorted(edges, t))) < len(edges):
                total = own.setdefault(n, [0, 0.0, 0.0])
                total[:] = total[0] + 1, total[1] + max(t, 0), total[2] + (frame - first)
        for n, (frame_count, time_sum, frame_sum) in own.items():
            sums[n] = sums.get(n, 0) + np.where(good, frame_sum / frame_count, np.nan)
            times.setdefault(n, []).append(time_sum / frame_count)
        count += 1
    # A bin that some part has no frame in would mix the parts unevenly.
    shared = sorted(n for n in sums if len(times[n]) == count)
    if len(shared) < _LEAST_BASELINE_BINS:
        raise InputError("the recordings have too few frame times in common to learn a baseline from")
    means = np.array([sums[n] / count for n in shared], np.float32)
    return Baseline(np.array([np.mean(times[n]) for n in shared]), means, count)


def save_baseline(baseline: Baseline, path: Path) -> None:
    with path.open("wb") as file:
        np.savez_compressed(file, format=FORMAT, times_s=baseline.times_s, mean_k=baseline.mean_k, parts=baseline.parts)


def load_baseline(path: Path) -> Baseline:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            if (version := int(stored["format"])) != FORMAT:
                raise ValueError(f"it has format {version}, and this release reads {FORMAT}")
            baseline = Baseline(
                stored["times_s"].astype(float), stored["mean_k"].astype(np.float32), int(stored["parts"])
            )
        if baseline.mean_k.ndim != 3 or baseline.times_s.shape != baseline.mean_k.shape[:1] or baseline.parts < 1:
            raise ValueError("its arrays do not fit each other")
    except Exception as error:  # damage can surface as any error of zipfile or numpy
        raise InputError(f"{path}: not a usable baseline (measurement.baseline): {error}") from None
    return baseline
