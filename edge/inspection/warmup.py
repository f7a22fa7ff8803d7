"""Gets every kernel compiled or loaded before a real part needs it."""

from __future__ import annotations

import json
import subprocess
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from edge.acquisition.face_images import FaceImages
from edge.detection.taught.pose import Grid, Pose
from edge.detection.taught.sources import SourceModel
from edge.imaging import repair
from edge.imaging.compiled import UncompiledError, only_loading
from edge.imaging.smoothing import blurred
from edge.inspection.inspector import Inspector
from edge.inspection.offline.judge import judge
from edge.profiles.loading import parse_profile
from edge.profiles.modes import MODES
from edge.recordings.recording import Recording


def warm_sparingly(mode: str, taught: bool, moving: bool) -> None:
    """Leaves any compiling to another process: it would hold the interpreter, and keep over 100 MB for good."""
    try:
        with only_loading():
            warm_kernels({mode}, taught, moving)
    except UncompiledError:
        words = [sys.executable, "-P", "-m", __name__, json.dumps([mode, taught, moving])]
        with suppress(OSError):
            subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        warm_kernels({mode}, taught, moving)


def warm_kernels(modes: set[str], taught: bool = False, moving: bool = False) -> None:
    """Judges a tiny made-up part, with a hot spot and a dead pixel, for each mode and each type of frame."""
    times = np.arange(1, 121) / 4
    y, x = np.ogrid[-6:6:24j, -6:6:24j]
    t = times[:, None, None]
    spot = np.exp(-(x**2 + y**2 + 9) / (0.8 * t)) / t**1.5
    noise = np.random.default_rng(0).normal(0, 0.02, spot.shape)
    _warm_fine_pixels()
    for mode in sorted(modes):
        kelvin = 20 + 0.5 * spot / spot.max() + noise + MODES[mode].heats_face * 5 / np.sqrt(t)
        kelvin[:, 3, 3] = 1
        document = {
            "format": 1,
            "name": "warm-up",
            "material": {"diffusivity_mm2_s": 0.2},
            "camera": {"pixel_mm": 0.5, "frame_rate_hz": 4},
            "excitation": {"mode": mode, "pulse_s": 0.01},
            "measurement": {
                "duration_s": 30,
                "depth_mm": [2 / MODES[mode].way_per_depth, 4 / MODES[mode].way_per_depth],
                "snr": 25,
            },
        }
        inspector = Inspector(parse_profile(document))
        for frames in (kelvin.astype(np.float32), (kelvin * 1000).astype(np.uint16)):
            result = judge(inspector, {None: Recording(frames, times)})
        if moving:
            _warm_moving(document)
        if taught:
            _warm_taught(result.faces[0], inspector.detector)


def _warm_fine_pixels() -> None:
    """Only pixels far finer than the made-up part's are compared with their neighbours, and binned."""
    images, edges = np.zeros((1, 4, 4), np.float32), np.arange(3) * 2
    bad = repair.departure(images) > 0
    repair.Holes(bad).mend(repair.bin_sums(images, edges, edges), images, edges, edges)


def _warm_moving(document: dict[str, Any]) -> None:
    """An edge crosses the view."""
    inspector = Inspector(parse_profile(document | {"motion": {"velocity_mm_s": [0.1, 0]}}))
    times = np.arange(-20, 121) / 4
    edge = np.tanh(np.arange(40) - 20 - 0.2 * times[:, None, None])
    kelvin = 20 + edge + np.random.default_rng(0).normal(0, 0.02, (len(times), 32, 40))
    for frames in (kelvin.astype(np.float32), (kelvin * 1000).astype(np.uint16)):
        judge(inspector, {None: Recording(frames, times)})


def _warm_taught(face: FaceImages, plain: Any) -> None:
    """Moves the images, and models a source beside a wall."""
    outline = np.ones(face.lattice.shape, np.float32)
    outline[:, : outline.shape[1] // 3] = 0
    Grid(face.lattice, outline).moved(face.images, Pose(turn=0.1))
    blurred(outline, (1, 1))
    if not face.setup.mode.heats_face:
        SourceModel(face, plain.tables_of(face.view), outline).fields(np.array([1.0, 6, 6, 3, 0, 0]))


if __name__ == "__main__":
    _mode, *_options = json.loads(sys.argv[1])
    with threadpool_limits(1):
        warm_kernels({_mode}, *_options)
