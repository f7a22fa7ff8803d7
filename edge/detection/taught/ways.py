"""The ways in which good parts differ from their mean. Each is a set of images for an amount of about ±1."""

from __future__ import annotations

import copy
from collections.abc import Iterator

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.taught.pose import Grid
from edge.detection.taught.time_axis import by_diffusivity, by_own_heat, by_timing
from edge.detection.taught.tuning import TUNING
from edge.imaging.cores import share, spans

# Of the known ways, those that are no mixture of the mean's images.
_DIFFUSIVITY, _TILT_X, _TILT_Y, _SHIFT_X, _SHIFT_Y, _TURN, _DRIFT = _OTHERS = range(7)


class Ways:
    """The learnt ones come first.

    The others are known from physics: diffusivity, a tilt of the heating, a trace of shift or turn, the camera's drift,
    power, a flash's timing, and under induction the face's own heat and warmth. They are made from the mean when they
    are wanted, since on a large view each would take tens of megabytes.
    """

    def __init__(self, like: FaceImages, grid: Grid, fields: np.ndarray, course: np.ndarray) -> None:
        """`fields` are the mean and the learnt ways, and `course` is a whole good part's images."""
        count = fields.shape[1]
        self.learnt, self._shape = len(fields) - 1, fields.shape[1:]
        self._fields, self._course = fields.reshape(len(fields), count, -1), course.reshape(count, -1)
        step_mm = TUNING.pose_spread * float(grid.pitch_mm.min())
        self._slopes = (np.float32(step_mm) * grid.slopes(fields[0])[:2]).reshape(2, count, -1)
        self._places = np.array([grid.x_mm.ravel(), grid.y_mm.ravel()], np.float32) / np.float32(grid.radius_mm)
        self._by_diffusivity = TUNING.diffusivity_spread * by_diffusivity(like.projection, like.setup.basis)
        self._drift = like.projection.ramp * (TUNING.drift * like.pixel_noise_k / like.setup.duration_s)
        mixtures, self._cooling = [TUNING.power_spread * np.eye(count)], None
        if like.setup.mode.heats_face:
            mixtures += list(TUNING.timing_spread * by_timing(like))
        else:
            heating, cooling = by_own_heat(like)
            mixtures.append(TUNING.own_heat_spread * heating)
            self._cooling = self.learnt + len(_OTHERS) + len(mixtures)
            mixtures.append(TUNING.own_heat_spread * cooling)
        self._of_mean = np.array(mixtures)

    def __len__(self) -> int:
        return self.learnt + len(_OTHERS) + len(self._of_mean)

    def __iter__(self) -> Iterator[np.ndarray]:
        yield from self._fields[1:].reshape(-1, *self._shape)
        yield from map(self.mixed, np.eye(len(self))[self.learnt :])

    def cooling_in(self, amounts: np.ndarray) -> float:
        """How much faster than usual a part cools, in its spreads. Under a lamp that is no way of its own."""
        return 0.0 if self._cooling is None else float(amounts[self._cooling])

    def at(self, bins: np.ndarray) -> np.ndarray:
        """[way, image, 1, bin], at these flat indices only."""
        few = copy.copy(self)
        few._shape = self._shape[0], 1, len(bins)
        few._fields, few._course, few._slopes, few._places = (
            each.take(bins, -1) for each in (self._fields, self._course, self._slopes, self._places)
        )
        return np.array(list(few))

    def mixed(self, amounts: np.ndarray, mean: float = 0.0) -> np.ndarray:
        """From [..., way] to [..., image, row, column], with so much of the mean added."""
        rows = np.asarray(amounts, np.float32).reshape(-1, len(self))
        learnt, others, mixtures = np.split(rows, [self.learnt, self.learnt + len(_OTHERS)], axis=1)
        of_mean = (np.tensordot(mixtures, self._of_mean, 1) + mean * np.eye(len(self._drift))).astype(np.float32)
        of_course = np.multiply.outer(others[:, _DIFFUSIVITY], self._by_diffusivity).astype(np.float32)
        drifts = np.outer(others[:, _DRIFT], self._drift).astype(np.float32)[..., None]
        tilts, amount = TUNING.tilt_spread * others[:, [_TILT_X, _TILT_Y]], others.T[..., None, None]
        out = np.empty((len(rows), *self._course.shape), np.float32)

        def add_up(bins: slice) -> None:
            own, (x, y), (across, down) = self._fields[0, :, bins], self._places[:, bins], self._slopes[..., bins]
            total = of_mean @ own
            if learnt.any():
                total += (learnt @ self._fields[1:, :, bins].swapaxes(0, 1)).swapaxes(0, 1)
            if of_course.any():
                total += of_course @ self._course[:, bins]
            if tilts.any():
                total += (tilts @ self._places[:, bins])[:, None] * own
            if others[:, [_SHIFT_X, _SHIFT_Y, _TURN]].any():
                total += (amount[_SHIFT_X] - amount[_TURN] * y) * across
                total += (amount[_SHIFT_Y] + amount[_TURN] * x) * down
            np.add(total, drifts, out=out[..., bins])

        share(add_up, spans(out.shape[2], max(TUNING.mixed_at_once // out[..., 0].size, 1)), out.size)
        return out.reshape(*np.shape(amounts)[:-1], *self._shape)
