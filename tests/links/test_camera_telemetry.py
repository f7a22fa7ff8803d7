"""Telling rows of telemetry from the image."""

import re

import numpy as np
import pytest

from edge.links.camera.telemetry import Telemetry, foreign_rows

COLUMNS = 320
RANDOM = np.random.default_rng(1).integers(0, 1 << 16, (3, 6, COLUMNS))
DATA = {
    "zeros": 0,
    "all ones": 0xFFFF,
    "random words": RANDOM,
    "small numbers": RANDOM % 40,
    "text": RANDOM[0] & 0x3F3F | 0x4040,
    "a header and filling": np.where(np.arange(COLUMNS) < 30, RANDOM, 0x8000),
    "stale pixels": RANDOM[0] % 9 + 29596,
}


def film(rows=120, noise=3.0):
    return np.random.default_rng(0).normal(29600, noise, (3, rows, COLUMNS)).round().astype(np.uint16)


@pytest.mark.parametrize("kind", DATA)
def test_rows_of_data_are_counted_at_either_edge(kind):
    frames = film()
    frames[:, -6:] = DATA[kind]
    assert (foreign_rows(frames), foreign_rows(frames[:, ::-1])) == ((0, 6), (6, 0))


def test_a_header_in_a_rows_first_pixels_is_found():
    frames = film()
    frames[:, 0, :24] = RANDOM[:, 0, :24]
    assert foreign_rows(frames) == (1, 0)


@pytest.mark.parametrize("noise", [0, 0.3, 3, 60])
def test_a_warm_fixture_slanted_edges_and_bad_pixels_are_image(noise):
    frames, (y, x) = film(noise=noise), np.mgrid[:120, :COLUMNS]
    frames[:, :3] += 9000
    frames[:, -2:] -= 9000
    frames[:, (x + 2 * y) % 80 < 30] += 4000
    frames[:, np.random.default_rng(2).random(x.shape) < 0.01] = 0
    assert foreign_rows(frames) == (0, 0)


@pytest.mark.parametrize("shape", [(1, 1), (3, 64), (4, 8), (64, 2)])
def test_tiny_frames_have_no_telemetry(shape):
    assert foreign_rows(film()[:, : shape[0], : shape[1]]) == (0, 0)


@pytest.mark.parametrize(
    ("model", "rows", "blank", "given", "advice"),
    [
        ("FLIR Systems AB FLIR A325", 246, 0, None, ["0,6"]),
        ("FLIR Systems AB FLIR A325", 246, 0, (1, 2), ["1,6"]),
        ("FLIR Systems AB FLIR A325", 246, 6, (0, 6), []),
        ("FLIR Systems AB FLIR A325", 240, 0, None, []),
        ("Xenics Wildcat", 246, 0, None, []),
        ("Xenics Wildcat", 246, 4, (0, 1), ["0,4"]),
        ("FLIR Systems ATS-US Xsc Series", 257, 1, None, ["1,1"]),
    ],
)
def test_the_log_names_the_whole_option_once(model, rows, blank, given, advice, caplog):
    telemetry, frames = Telemetry("camera", model, given), film(rows)
    frames[:, rows - blank :] = 0
    for pixels in [*np.zeros_like(frames), *frames, *frames]:
        telemetry.examine(telemetry.cut(pixels))
    assert re.findall(r"use --cut-rows (\S+)", caplog.text) == advice
