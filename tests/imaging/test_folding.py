import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.imaging.basis import Experiment, build_basis
from edge.imaging.folding import Fold
from edge.imaging.heating import Heating, convolution

HEATING = Heating(1.0)
BASIS = build_basis(Experiment(0.13, 0.04, HEATING, 50, 8, 1000, 1.0))
NOMINAL = np.arange(-40, 401) / 8
IMPULSE = np.exp(-9 / (0.52 * BASIS.lags_s)) / BASIS.lags_s**1.5 * 1e5


def folded(times, frames, window=np.s_[0:None, 0:None]):
    frames.flags.writeable = False
    fold = Fold(BASIS, window, frames[0][window].shape)
    for t, frame in zip(times.tolist(), frames, strict=True):
        fold.add(t, frame)
    return fold


@given(st.integers(0, 10**6), st.floats(0, 0.5), st.floats(0, 0.45), st.integers(0, 41), st.integers(120, 441))
def test_any_frame_times_give_exactly_the_stated_response(seed, dropped, jitter, first, last):
    rng = np.random.default_rng(seed)
    times = (NOMINAL + rng.uniform(-jitter, jitter, len(NOMINAL)) / 8)[first:last]
    times = times[rng.random(len(times)) >= dropped]
    course = convolution(HEATING, BASIS.lags_s, times) @ IMPULSE
    frames = np.stack([293 + course, 5000 + 3 * times], axis=1)[:, None].astype(np.float32)
    projection = folded(times, frames).projection()
    images, wanted = projection.images()[:, 0], projection.response @ IMPULSE
    np.testing.assert_allclose(images[:, 0], wanted, atol=5e-4 * np.abs(wanted).max())
    np.testing.assert_allclose(images[:, 1], 3 * projection.ramp, atol=2e-3 * np.abs(projection.ramp).max())


def test_images_have_independent_noise_of_one_frame():
    rng = np.random.default_rng(0)
    times = NOMINAL[rng.random(len(NOMINAL)) > 0.1]
    frames = np.rint(rng.normal(20_000, 20, (len(times), 60, 70))).astype(np.uint16)
    fold = folded(times, frames)
    projection = fold.projection()
    images = np.vstack([projection.images(), np.tensordot(projection.probe, projection.sums, 1)[None]])
    np.testing.assert_allclose(np.cov(images.reshape(len(images), -1)) / 400, np.eye(len(images)), atol=0.07)
    assert fold.statistics().variance.mean() == pytest.approx(400, rel=0.03)
    assert np.array_equal(fold.statistics().peak, frames.max(axis=0))


def test_binning_loses_next_to_none_of_a_signal():
    course = convolution(HEATING, BASIS.lags_s, NOMINAL) @ IMPULSE
    images = folded(NOMINAL, course.astype(np.float32)[:, None, None]).projection().images()
    assert 0.99 < np.linalg.norm(images) / np.linalg.norm(course - course.mean()) < 1.0001


@pytest.mark.parametrize("stop", [36, 131, 132, 300])
def test_a_window_gives_what_cropped_frames_give(stop):
    frames = np.random.default_rng(1).integers(0, 65_535, (len(NOMINAL) - 2, 9, 300), np.uint16)
    window = np.s_[2:7, 3:stop]
    cropped, fold = frames[:, *window].astype(np.float32), folded(NOMINAL[2:], frames, window)
    np.testing.assert_allclose(fold.projection().images(), folded(NOMINAL[2:], cropped).projection().images(), atol=1)
    assert np.array_equal(fold.statistics().peak, cropped.max(axis=0))


def test_frames_may_follow_a_projection():
    course = convolution(HEATING, BASIS.lags_s, NOMINAL) @ IMPULSE
    frames = course.astype(np.float32)[:, None, None]
    frames.flags.writeable = False
    fold = folded(NOMINAL[:203], frames[:203])
    fold.projection()
    for t, frame in zip(NOMINAL[203:].tolist(), frames[203:], strict=True):
        fold.add(t, frame)
    projection = fold.projection()
    wanted = projection.response @ IMPULSE
    assert projection.frames == len(NOMINAL)
    np.testing.assert_allclose(projection.images().ravel(), wanted, atol=5e-4 * np.abs(wanted).max())


def test_frames_are_not_kept():
    def retained(count):
        fold = folded(NOMINAL[:8], np.zeros((8, 32, 32), np.uint16))
        tracemalloc.start()
        for t in np.linspace(0, 50, count).tolist():
            frame = np.zeros((32, 32), np.uint16)
            frame.flags.writeable = False
            fold.add(t, frame)
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return held

    assert retained(4000) < 0.02 * 4000 * 32 * 32 * 2
