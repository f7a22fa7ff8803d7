"""The figures of Burgholzer, Thor, Gruber and Mayr, J. Appl. Phys. 121, 105102 (2017), on simulated data."""

import numpy as np
import pytest
from scipy import ndimage

from edge.imaging import textbook
from edge.imaging.kernel import impulse_kernel, rank_for
from edge.imaging.peaks import find_peaks
from edge.imaging.resolution import resolution_mm, truncation_frequency_hz
from edge.simulation.cosine import surface_response
from edge.simulation.specimen import Bead
from tests.parts import examined, filmed, judged, shipped, worst_error_mm

FIG_2_PEAKS = ((150, 20), (100, 40), (50, 80))


def width(line, at, level):
    """Between the crossings of `level` on either side of `at`."""

    def reach(side):
        last = np.argmax(side < level) - 1
        return last + (side[last] - level) / (side[last] - side[last + 1])

    return reach(line[at:]) + reach(line[at::-1])


def inverse_for(kernel, snr):
    return textbook.pseudo_inverse(kernel, rank_for(np.linalg.svd(kernel, compute_uv=False), snr))


def test_equations_11_13_and_15_give_the_papers_numbers():
    assert [resolution_mm(z, 2000) for z in (20, 40, 80, 160)] == pytest.approx([17, 33, 66, 132], abs=0.5)
    assert [resolution_mm(z, 1050) for z in (3, 6, 8)] == pytest.approx([2.7, 5.4, 7.2], abs=0.05)
    assert resolution_mm(8, 7000) == pytest.approx(5.7, abs=0.05)
    assert truncation_frequency_hz(0.13, 4.3, 90) == pytest.approx(0.045, abs=0.001)


@pytest.mark.parametrize("snr", [2000, 2000**2])
@pytest.mark.parametrize("depth", [20, 40, 80, 160])
def test_figure_1_truncated_svd_is_as_wide_as_equation_13(depth, snr):
    kernel = impulse_kernel(np.arange(1.0, 4001) / 4, np.arange(0, 600.1, 0.5), 10, 0)
    wave = inverse_for(kernel, snr) @ kernel[:, 2 * depth]
    top = depth + int(wave[depth:].argmax())
    assert top / 2 == pytest.approx(depth, rel=0.1)
    assert width(wave, top, 0) / 2 == pytest.approx(resolution_mm(depth, snr), rel=0.25)


def figure_2_frames():
    z, _, y = np.ogrid[0.5:100, 0:1, 0.5:200]
    initial = sum(np.exp(-4 * np.log(2) * ((y - py) ** 2 + (z - pz) ** 2) / 25) for py, pz in FIG_2_PEAKS)
    return surface_response(initial, (1, 1, 1), (10, 10, 10), np.arange(1.0, 101)), np.arange(1.0, 101)


def test_figure_2_has_three_peaks_about_twice_as_wide_as_deep():
    frames, times = figure_2_frames()
    frames += np.random.default_rng(0).normal(0, frames.max() * np.sqrt(200) / 2000**2, frames.shape)
    wave = textbook.virtual_wave(inverse_for(impulse_kernel(times, np.arange(201.0), 10, 0), 2000**2), frames)
    image = textbook.stolt(wave, 1, 1, padding=8)[:, 0]
    for y, z in FIG_2_PEAKS:
        near = np.s_[z * 2 // 3 : z * 4 // 3, y - 20 : y + 20]
        row, column = np.add(ndimage.maximum_position(image[near]), (near[0].start, near[1].start))
        assert np.hypot(row + 0.5 - z, column + 0.5 - y) < 0.08 * z
        half = image[row, column] / 2
        assert 1.4 < width(image[row], column, half) / width(image[:, column], row, half) < 2.6


def test_figure_2_through_the_streaming_path():
    frames, times = figure_2_frames()
    frames = frames / frames.max() + np.random.default_rng(0).normal(0, 1e-4, frames.shape)
    document = {
        "format": 1,
        "name": "figure 2",
        "material": {"diffusivity_mm2_s": 10},
        "part": {"size_mm": [200, 1, 100]},
        "camera": {"pixel_mm": 1, "frame_rate_hz": 1},
        "excitation": {"mode": "internal", "pulse_s": 0},
        "measurement": {"duration_s": 100, "depth_mm": [10, 90], "snr": 1e4},
    }
    assert worst_error_mm(judged(frames, times, document), [(y, 0.5, z) for y, z in FIG_2_PEAKS]) < 3


def figure_5(depth_mm, **reconstruction):
    beads = Bead(6.65, 9, depth_mm), Bead(13.65, 9, depth_mm)
    frames, times, truth = filmed(beads, shipped(depth_mm), (70, 70))
    return examined(frames, times, shipped(depth_mm, reconstruction=reconstruction)), truth


@pytest.mark.parametrize(("depth_mm", "tolerance_mm"), [(3, 0.5), (6, 1.0)])
def test_figure_5_d_and_e_resolve_the_beads(depth_mm, tolerance_mm):
    result, truth = figure_5(depth_mm, refine=False)
    assert worst_error_mm(result.as_json(), truth) < tolerance_mm


def test_figure_5_f_shows_one_blob_which_the_fit_then_splits():
    result, truth = figure_5(8, refine=False)
    assert worst_error_mm(result.as_json(), truth.mean(axis=0)) < 1
    assert worst_error_mm(figure_5(8)[0].as_json(), truth) < 0.25


def test_figure_5_g_has_artefacts_with_too_high_a_rank():
    def bright_peaks(**reconstruction):
        volume = figure_5(8, refine=False, **reconstruction)[0].volume
        peaks = [peak for peak in find_peaks(volume, 0) if 4 < peak.position_mm[2] < 11]
        return sum(peak.value > max(p.value for p in peaks) / np.e for peak in peaks)

    assert bright_peaks() <= 3
    assert bright_peaks(rank=15) >= 10
