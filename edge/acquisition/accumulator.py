"""One face's frames, from the first to the images that objects are searched in."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from edge.acquisition.belt import Belt
from edge.acquisition.binning import Binning, binned_images
from edge.acquisition.face_images import FaceImages
from edge.acquisition.frame_times import FrameTimes
from edge.acquisition.heating_proof import HeatingProof
from edge.acquisition.pixel_health import SIMULATED_NOISE_K, check_pixels
from edge.acquisition.screening import Screen, Timed
from edge.acquisition.tuning import TUNING
from edge.acquisition.view import FaceView
from edge.findings import Finding, Reason
from edge.imaging.cores import ahead
from edge.imaging.folding import Fold
from edge.imaging.jumps import Steps, Trace

# Steps are measured against at least this much noise.
_QUIETEST_K = 0.005  # K
_QUIETEST_COUNTS = 4  # counts


class Accumulator:
    """Takes one face's frames. They are folded in at once; up to 16 are still referred to."""

    def __init__(self, view: FaceView, dtype: np.dtype, kelvin_per_unit: float, proof: HeatingProof) -> None:
        self.view, self.dtype, self.kelvin_per_unit = view, dtype, kelvin_per_unit
        self._setup = setup = view.setup
        self.face, self._proof, self._delay_s = setup.name, proof, setup.profile.excitation.delay_s
        self.times = FrameTimes(setup)
        self.frames = 0
        self.good = np.zeros(view.shape, bool)  # the pixels that could be used, once the images are made
        motion = setup.profile.motion
        self._belt = belt = Belt(view, motion.velocity_mm_s) if motion and any(motion.velocity_mm_s) else None
        self._camera = camera = belt.camera if belt else view
        self._trace = belt.trace if belt else Trace(view.spots, setup.jump_bins_s)
        self._fold = Fold(setup.basis, camera.window, camera.masked.shape, None if belt else self._trace)
        self._screen = Screen(camera)

    def add(self, t: float, frame: np.ndarray) -> None:
        t -= self._delay_s
        # The kernels check no bounds.
        if frame.shape != self.view.frame_shape or frame.dtype != self.dtype:
            raise ValueError(f"a frame of {frame.shape} {frame.dtype} among {self.view.frame_shape} {self.dtype}")
        if self.times.admit(t):
            self._proof.watch(self.face, t, frame)
            if self.view.upright is not None:
                frame = frame.take(self.view.upright)
            flags = frame.flags
            if flags.writeable or not (flags.c_contiguous and flags.aligned):
                frame = np.require(frame, requirements=["C", "A"]).view()
                frame.flags.writeable = False  # one type of array, so that one compiled kernel serves
            self._use(self._screen.take(t, frame))

    def _use(self, kept: Timed | None) -> None:
        if kept:
            self.times.use(kept[0], self._screen.clipped_until_s)
            self._fold.add(*kept)
            if self._belt:
                self._belt.add(*kept)
            self.frames += 1

    def flush(self) -> None:
        """Use the frame that is still held back. More frames may follow."""
        self._use(self._screen.release())

    def face_images(
        self, complete: bool = True, smooth: bool = True, taught: bool = False
    ) -> FaceImages | list[Finding]:
        """The images so far, or why the face was not seen well enough. A `smooth` view shows no edge.

        For a `taught` profile, what is ordinary on a line is left to the comparison with good parts.
        """
        self.flush()
        times, lenient = self.times, self._setup.mode.fails_on_poor_frames
        doubts = [self._screen.blame(short)] if (short := times.shortfall(complete)) else []
        if times.disorder or not times.enough_for_images or (doubts and not lenient):
            return [times.disorder] if times.disorder else doubts
        if findings := self._proof.missing_feedback(self.face):
            return findings
        setup, trace = self._setup, self._trace
        (self._belt.fold if self._belt else self._fold).take_waiting()
        steps = ahead(partial(trace.steps, setup.heating_changes_s, setup.mode.heats_face), self.good.size)
        projection = self._fold.projection(self.kelvin_per_unit)
        binning = None if self._belt else Binning(self.view, projection, self._fold.level())
        camera, smooth = self._camera, smooth and not taught and not self._belt
        with np.errstate(invalid="ignore", over="ignore"):
            report = check_pixels(camera, self._fold.statistics(), projection, self.kelvin_per_unit, smooth)
        self.good[self.view.window] = report.good[self.view.window] & ~self.view.masked if self._belt else report.good
        frozen = self._screen.frozen(self.frames, report.noise > SIMULATED_NOISE_K)
        doubts += report.findings + ([frozen] if frozen else [])
        if doubts and not (lenient and report.good.sum() >= TUNING.least_good * (~camera.masked).sum()):
            return doubts
        carried = self._belt.carried(report, self.kelvin_per_unit, taught) if self._belt else None
        if isinstance(carried, Finding):
            return [*doubts, carried]
        if findings := self._proof.cold_witness(self.face) or self._jumps(steps(), report.noise, taught):
            return doubts + findings
        if carried:
            binning = Binning(self.view, carried.projection, carried.level)
            report, doubts = carried.report, doubts + carried.report.findings
        assert binning
        face = binned_images(binning, report, self.kelvin_per_unit, times)
        if isinstance(face, Finding):
            return [*doubts, face]
        return replace(face, doubts=tuple(doubts), velocity_mm_s=carried.velocity_mm_s if carried else None)

    def _jumps(self, steps: Steps | None, noise_k: float, taught: bool) -> list[Finding]:
        setup, scale = self._setup, self.kelvin_per_unit
        # Rounding to whole counts makes steps too, where there is no noise to smooth them.
        noise = max(noise_k / scale, _QUIETEST_COUNTS if self.dtype.kind == "u" else 0, _QUIETEST_K / scale)
        if (jump := steps and steps.jump(noise, banded=taught and not setup.mode.heats_face)) is None:
            return []
        detail = f"the image jumps by {jump.size * scale:.2g} K at {jump.at_s:.3g} s"
        if jump.all_alike or self._screen.paused_near(jump.at_s):
            return [Finding(Reason.DISTURBED, f"{detail}, as after a shutter correction", Reason.CAMERA_JUMPED)]
        return [Finding(Reason.DISTURBED, f"{detail}, as when a part moves", Reason.PART_MOVED)]
