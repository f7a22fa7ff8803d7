"""Where a moving part is in each frame, and whether it went as evenly as the profile says."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.shifting import in_view, shifted
from edge.imaging.tracking import Landmarks

_LANDMARK_LIFE = 0.025  # of duration_s
_LANDMARK_GROWTH = 0.5  # of the time since the heating changed
_LEAST_CLARITY = 1.0  # squared slope over squared misfit, summed over the tiles
_SURE_CLARITY = 5.0  # the same: what was this clear cannot fade within a frame
_SPEED_SLACK = 0.5  # pixels over the whole way


class Track:
    """A shift (x, y), in pixels, takes a place in the moved frames to where the camera sees it.

    The moved frames show the part where it is expected at half of the measuring time.
    """

    def __init__(self, setup: FaceSetup, stated: np.ndarray, velocity: np.ndarray, scene: np.ndarray) -> None:
        """`scene` is the view at time 0. Velocities are in pixels a second: the profile's, and the best known."""
        self._setup, self._stated, self._changes_s = setup, stated, setup.heating_changes_s
        self._along = stated / math.hypot(*stated)
        self._first_velocity = self._velocity = velocity
        self.first = self._shift = np.rint(-velocity * setup.duration_s / 2)
        self.reach = np.array([self.first, self.first])  # the least and the greatest shift
        self._t = self._blind_s = self._clarity = 0.0
        self._lost_s: float | None = None
        self._places: list[tuple[float, float, float]] = []  # time and shift, now and then, where it was seen
        self.cold = shifted(scene, self.first)
        self._renew(self.cold)

    def locate(self, t: float, frame: np.ndarray) -> np.ndarray:
        """The shift of a float32 frame without offsets."""
        expected = self._shift + self._velocity * (t - self._t)
        found, clarity = self._landmarks.find(frame, expected, self._along)
        if clarity < _LEAST_CLARITY:
            found, self._blind_s = expected, self._blind_s + t - self._t
            if self._clarity > _SURE_CLARITY and not self._switched(t):
                self._lost_s = self._lost_s or t
        self._t, self._shift, self._clarity = t, found, clarity
        self.reach = np.array([np.minimum(self.reach[0], found), np.maximum(self.reach[1], found)])
        return found

    def _switched(self, t: float) -> bool:
        return bisect_left(self._changes_s, t) > bisect_left(self._changes_s, self._marked_s)

    def follow(self, moved: np.ndarray) -> None:
        """Take the last frame as it was moved. The scene changes fastest right after the heating does."""
        t = self._t
        since_s = self._marked_s - self._changes_s[max(bisect_left(self._changes_s, t) - 1, 0)]
        if t - self._marked_s < min(_LANDMARK_GROWTH * since_s, _LANDMARK_LIFE * self._setup.duration_s):
            return
        if self._clarity >= _LEAST_CLARITY:
            self._places.append((t, self._shift[0], self._shift[1]))
            began_s, *began = self._places[0]
            trust_s = _LANDMARK_LIFE * self._setup.duration_s
            self._velocity = (self._shift - began + trust_s * self._first_velocity) / (t - began_s + trust_s)
        self._renew(moved)

    def _renew(self, moved: np.ndarray) -> None:
        self._landmarks, self._marked_s = Landmarks(moved, in_view(moved.shape, self._shift)), self._t

    def line(self) -> tuple[np.ndarray, np.ndarray] | Finding:
        """The shift at half of the measuring time and the velocity, or why they cannot be relied on."""
        pixel_mm = self._setup.pixel_mm
        if self._lost_s is not None:
            return Finding(Reason.NOT_FOLLOWED, f"the part was lost at {self._lost_s:.3g} s, as when it slips")
        if self._blind_s > TUNING.longest_blind * self._t or len(self._places) < 2:
            detail = f"no edge or mark showed the part's motion for {self._blind_s:.3g} of {self._t:.3g} s"
            return Finding(Reason.NOT_FOLLOWED, detail)
        places = np.array([*self._places, (self._t, *self._shift)])
        terms = np.stack([np.ones(len(places)), places[:, 0] - self._setup.duration_s / 2], axis=1)
        middle, velocity = fit = np.linalg.lstsq(terms, places[:, 1:])[0]
        if (off := float(np.hypot(*(places[:, 1:] - terms @ fit).T).max())) > TUNING.most_slip:
            detail = f"the part departs by {off * pixel_mm:.2g} mm from an even motion, as when a belt slips or stops"
            return Finding(Reason.NOT_FOLLOWED, detail)
        allowed = TUNING.speed_tolerance * math.hypot(*self._stated) + _SPEED_SLACK / self._t
        if math.hypot(*(velocity - self._stated)) > allowed:
            detail = "the part moves at [{:z.3g}, {:z.3g}] mm/s; motion.velocity_mm_s is [{:g}, {:g}]"
            return Finding(Reason.NOT_FOLLOWED, detail.format(*velocity * pixel_mm, *self._stated * pixel_mm))
        return middle, velocity
