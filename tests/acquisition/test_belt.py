"""A part that crosses the view: moved back, it is a standing one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edge.detection.taught.reference import settings_of
from edge.imaging.offsets import Pair, camera_offsets, refined_velocity
from edge.imaging.shifting import shifted
from edge.profiles.loading import parse_profile
from edge.simulation.camera import CameraModel
from edge.simulation.conditions import Conditions
from edge.simulation.pose import Pose
from edge.simulation.shapes import rectangle
from edge.simulation.shop_floor import ShopFloor
from edge.simulation.specimen import Flaw, Specimen
from tests.parts import changed, judged

STANDING = {
    "format": 1,
    "name": "belt",
    "material": {"diffusivity_mm2_s": [1.5, 1.5, 0.45], "heat_loss_per_mm": 0.013},
    "part": {"thickness_mm": 3},
    "camera": {"pixel_mm": 0.6, "frame_rate_hz": 25},
    "excitation": {"mode": "surface", "pulse_s": 0.01},
    "measurement": {"duration_s": 8, "depth_mm": [0.4, 1.8], "snr": 1000, "min_contrast": 0.04},
    "acceptance": {"min_size_mm": 3},
    "view": {"rows": [14, 50], "columns": [24, 64]},
}
VELOCITY = np.array([-2.0, 0.6])
MOVING = changed(STANDING, motion={"velocity_mm_s": (1.07 * VELOCITY).tolist()})
GOOD = Specimen((), (), 0, rectangle(26.4, 19.2, 28, 26))
BAD = replace(GOOD, flaws=(Flaw(24, 18, 0.8, 7, 2.0),))

EVEN_GAINS = CameraModel(gain_spread=0)  # gains are not corrected, and only teaching allows for them


@cache
def floor():
    return ShopFloor(parse_profile(MOVING), GOOD, (64, 88), Conditions(blur_px=0.6), camera=EVEN_GAINS)


def filmed(part=GOOD, velocity=VELOCITY, x_mm=0.0):
    shot = floor().shot(1, part, pose=Pose(x_mm, speed_mm_s=tuple(velocity - 1.07 * VELOCITY)))
    return shot.frames, shot.times_s


def test_a_shift_is_exact_for_a_parabola():
    y, x = np.mgrid[:12, :15].astype(np.float32)
    moved = shifted(x * x + 3 * x * y, np.array([1.3, -0.6]))
    assert moved[3:-3, 3:-4] == pytest.approx(((x + 1.3) ** 2 + 3 * (x + 1.3) * (y - 0.6))[3:-3, 3:-4], abs=1e-3)


def test_offsets_and_velocity_are_told_from_a_scene_with_edges():
    rng, (y, x), velocity = np.random.default_rng(0), np.mgrid[:64, :80], np.array([2.0, -1.0])
    offsets = rng.normal(0, 0.1, x.shape)

    def image(t):
        scene = np.tanh(20 - np.hypot(x - 40 - velocity[0] * t, y - 32 - velocity[1] * t))
        return (scene + offsets + rng.normal(0, 0.005, x.shape)).astype(np.float32)

    pairs = [Pair(image(0), image(t), t) for t in (1.0, 0.6)]
    found = refined_velocity(pairs[0], velocity + np.array([0.15, 0.15]))
    assert found == pytest.approx(velocity, abs=0.02)
    assert (camera_offsets(pairs, found, 0.005) - offsets)[4:-4, 4:-4].std() < 0.02


def test_a_speed_of_zero_changes_nothing():
    frames, times = filmed(BAD, (0, 0))
    zero = judged(frames, times, changed(STANDING, motion={"velocity_mm_s": [0, 0]}))
    assert zero["indications"] == judged(frames, times, STANDING)["indications"] != []


def test_a_moving_part_gives_the_standing_ones_result():
    standing, moving = judged(*filmed(BAD, (0, 0)), STANDING), judged(*filmed(BAD), MOVING)
    (was,), (now,) = standing["indications"], moving["indications"]
    for key, mm in (("x_mm", 0.15), ("y_mm", 0.15), ("z_mm", 0.05)):
        assert now[key] == pytest.approx(was[key], abs=mm)
    assert now["size_mm"] == pytest.approx(BAD.flaws[0].width_mm, abs=0.4)
    assert moving["motion"]["velocity_mm_s"] == pytest.approx(VELOCITY, rel=0.02)
    assert judged(*filmed(), MOVING)["verdict"] == "pass"


@pytest.mark.parametrize(("velocity", "x_mm"), [((0, 0), 0), (VELOCITY, 2.0), (VELOCITY, 9.0)])
def test_a_belt_that_stops_or_slips_makes_the_part_invalid(velocity, x_mm):
    frames, times = filmed()
    frames[times > 4] = filmed(GOOD, velocity, x_mm)[0][times > 4]
    result = judged(frames, times, MOVING)
    assert result["verdict"] == "invalid"
    assert result["reasons"] in (["not_followed"], ["disturbed", "part_moved"])


@pytest.mark.parametrize("share", [0, 0.7, -1])
def test_another_velocity_is_invalid(share):
    result = judged(*filmed(GOOD, share * VELOCITY), MOVING)
    assert (result["verdict"], result["reasons"]) == ("invalid", ["not_followed"])


def test_a_part_without_an_edge_in_view_is_not_taken_on_trust():
    result = judged(*filmed(replace(GOOD, outline=None)), MOVING)
    assert (result["verdict"], result["reasons"]) == ("invalid", ["not_followed"])


def test_what_leaves_the_view_cannot_pass():
    frames, times = filmed()
    narrow = changed(MOVING, view={"rows": [14, 50], "columns": [10, 50]})
    result = judged(np.ascontiguousarray(frames[:, :, 14:]), times, narrow)
    assert (result["verdict"], result["reasons"]) == ("invalid", ["out_of_view"])


def test_it_takes_frames_before_time_0():
    frames, times = filmed()
    assert judged(frames[times > 0], times[times > 0], MOVING)["reasons"] == ["too_few_frames"]


def test_repeated_and_torn_frames_and_bad_pixels_do_not_smear():
    frames, times = filmed()
    frames[90], frames[120, 30:] = frames[89], frames[119, 30:]
    frames[:, 30:32, 44:46] = 0
    assert judged(frames, times, MOVING)["verdict"] == "pass"


def test_the_path_of_a_pixel_that_goes_bad_is_not_seen():
    frames, times = filmed()
    frames[60:, 24, 40] += np.random.default_rng(0).integers(0, 4000, len(frames) - 60, np.uint16)
    assert judged(frames, times, MOVING)["reasons"] == ["bad_pixels"]


def test_a_shutter_correction_is_invalid():
    frames, times = filmed()
    frames[times > 5] += np.random.default_rng(0).integers(0, 2000, frames.shape[1:], np.uint16)
    assert judged(frames, times, MOVING)["verdict"] == "invalid"


def test_what_was_taught_rests_on_the_motion():
    assert settings_of(parse_profile(MOVING)) != settings_of(parse_profile(STANDING))
