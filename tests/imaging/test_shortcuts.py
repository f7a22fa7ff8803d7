"""Each quick way gives what the plain one does."""

import os
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, ndimage

from edge.imaging import repair
from edge.imaging.cores import ahead, share
from edge.imaging.fsaft import Spectra, Volume, focus
from edge.imaging.lattice import WAVENUMBERS, build_lattice
from edge.imaging.medians import median_sizes, medians
from edge.imaging.peaks import contour, find_peaks
from edge.imaging.smoothing import Means, blurred, pooled
from edge.imaging.solving import solved
from edge.imaging.tuning import TUNING
from tests.waiting import PATIENCE_S

SIDES = st.integers(1, 40)


def banded(rng, bins, step, rim):
    apart = np.arange(0, bins, step)[:, None] - np.arange(bins)
    return (rng.uniform(0.1, 1, apart.shape) * (np.abs(apart) <= rim)).astype(np.float32)


@given(SIDES, SIDES, st.integers(1, 3), st.integers(0, 8), st.booleans())
def test_pooling_is_the_product_of_the_matrices(rows, columns, step, rim, weighted):
    rng = np.random.default_rng(0)
    images, weights = rng.normal(size=(3, rows, columns)), rng.uniform(size=(rows, columns)) if weighted else None
    down, across = banded(rng, rows, step, rim), banded(rng, columns, step, rim // 2)
    plain = down @ (images * weights if weighted else images) @ across.T
    np.testing.assert_allclose(pooled(images, Means(down), Means(across), weights), plain, atol=1e-4)


@given(SIDES, SIDES, st.floats(0.3, 9), st.booleans())
def test_a_blur_is_scipys(rows, columns, sigma, mirrored):
    image = np.random.default_rng(0).normal(size=(rows, columns))
    plain = ndimage.gaussian_filter(image, (sigma, sigma / 2), mode="reflect" if mirrored else "nearest")
    np.testing.assert_allclose(blurred(image, (sigma, sigma / 2), mirrored=mirrored), plain, atol=1e-5)


@given(st.integers(1, 200), st.integers(-30, 30))
def test_medians_are_numpys(count, power):
    rng = np.random.default_rng(count)
    values, among = (rng.normal(size=(3, count)) * 10.0**power).astype(np.float32), rng.uniform(size=count) < 0.7
    among[0] = True
    np.testing.assert_allclose(medians(values), np.median(values, axis=1), rtol=1e-6)
    sizes = np.quantile(np.abs(values[:, among]), 0.5, axis=1, method="higher")
    assert np.array_equal(median_sizes(values, among), sizes)


@given(SIDES, SIDES)
def test_a_pixels_departure_is_a_quarter_of_the_laplacian(rows, columns):
    images = np.random.default_rng(0).standard_normal((3, rows, columns), np.float32)
    plain = sum(np.square(ndimage.laplace(image, mode="nearest") / 4) for image in images)
    np.testing.assert_allclose(repair.departure(images), plain, atol=1e-4)


@given(SIDES, SIDES, st.floats(0, 1))
def test_the_distance_to_a_good_pixel_is_scipys(rows, columns, bad_share):
    bad = np.random.default_rng(0).uniform(size=(rows, columns)) < bad_share
    bad[rows // 3, columns // 2] = False
    assert np.array_equal(repair.Holes(bad).distance, ndimage.distance_transform_cdt(bad, "taxicab"))


@given(SIDES, SIDES, st.integers(1, 4), st.floats(0, 0.9))
def test_mended_bins_are_those_of_the_filled_images(rows, columns, width, bad_share):
    rng = np.random.default_rng(0)
    images, bad = (
        rng.uniform(1, 2, (2, rows, columns)).astype(np.float32),
        rng.uniform(size=(rows, columns)) < bad_share,
    )
    bad[0, 0] = False
    images[:, bad] = np.nan
    edges = [np.append(np.arange(max(n // width, 1)) * width, n) for n in (rows, columns)]
    holes, sums = repair.Holes(bad), repair.bin_sums(images, *edges)
    holes.mend(sums, images, *edges)
    assert np.isnan(images[:, bad]).all()
    holes.fill(filled := np.asfortranarray(images))
    assert filled.min() >= 1 and filled.max() <= 2
    plain = np.add.reduceat(np.add.reduceat(filled, edges[0][:-1], axis=1), edges[1][:-1], axis=2)
    np.testing.assert_allclose(sums, plain, rtol=1e-5)


@given(SIDES, SIDES, st.integers(1, 9))
def test_the_cosine_transforms_are_scipys(rows, columns, count):
    lattice = build_lattice((slice(0, rows), slice(0, columns)), 1.0, (1, 1), 9.0, 5.0)
    images = np.random.default_rng(0).normal(size=(count, rows, columns))
    modes = fft.dctn(images, axes=(1, 2), norm="ortho")
    np.testing.assert_allclose(lattice.to_modes(images), modes, atol=1e-5)
    np.testing.assert_allclose(lattice.from_modes(modes.transpose(1, 2, 0)), images.transpose(1, 2, 0), atol=1e-5)


@given(st.integers(1, 30), st.integers(0, 12))
def test_normal_equations_are_solved_as_by_lapack_at_any_scale(count, decades):
    rng = np.random.default_rng(count)
    terms, right, scale = rng.normal(size=(count, 20)), rng.normal(size=(count, 2)), np.logspace(0, decades, count)
    matrix = terms @ terms.T
    plain = np.linalg.solve(matrix + 1e-4 * np.diag(matrix.diagonal()), right)
    quick = solved(matrix * np.outer(scale, scale), right * scale[:, None], 1e-4) * scale[:, None]
    np.testing.assert_allclose(quick, plain, rtol=1e-6, atol=1e-9)


@given(SIDES, SIDES, st.integers(1, 6), st.booleans())
def test_peaks_are_the_maxima_above_their_own_noise(rows, columns, depths, summed):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((rows, columns, depths), np.float32)
    noises = (rng.uniform(0.5, 1, (*n, depths)) for n in ((rows, columns if summed else 1), (1, columns)))
    volume = Volume(values, *noises, *(np.arange(n, dtype=float) for n in (columns, rows, depths)))
    plain = (values == ndimage.maximum_filter(values, 3, mode="nearest")) & (values > 3 * volume.noise)
    assert sorted(list(peak.voxel) for peak in find_peaks(volume, 3)) == np.argwhere(plain).tolist()


@given(st.integers(1, 27), st.integers(1, 5))
def test_focusing_is_a_product_for_each_mode_at_any_number_of_depths(depths, count):
    rng, lattice = np.random.default_rng(0), build_lattice((slice(0, 9), slice(0, 14)), 1.0, (1, 1), 9.0, 5.0)
    modes, gains = rng.normal(size=(5, *lattice.shape)), rng.normal(size=(WAVENUMBERS, depths, count))
    volume = focus(Spectra(lattice, modes, np.ones(5), lattice.mode_counts), gains, np.arange(depths))
    plain = fft.idctn(np.einsum("rczj,jrc->rcz", gains[lattice.table_index], modes[:count]), axes=(0, 1), norm="ortho")
    np.testing.assert_allclose(volume.values, plain, atol=1e-4)


@pytest.mark.parametrize("turn", [0, 0.5, 2])
def test_a_contour_has_the_axes_of_an_ellipse(turn):
    x_mm, y_mm = np.arange(120) * 0.1, np.arange(60) * 0.2
    turned = (x_mm - 6 + 1j * (y_mm[:, None] - 5)) * np.exp(1j * turn)
    found = contour(-np.hypot(turned.real / 4, turned.imag / 1.5), x_mm, y_mm, (25, 60), -1)
    figures = [*found.centre_mm, found.length_mm, found.width_mm, found.area_mm2]
    assert figures == pytest.approx([6, 5, 8, 3, 6 * np.pi], rel=0.02)


def _on_the_second_core(work):
    done = threading.Event()
    result = ahead(lambda: (work(), done.set())[0], TUNING.least_shared)
    assert done.wait(PATIENCE_S)
    return result()


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs two cores and Linux")
def test_the_second_core_is_not_the_callers():
    own, others = os.sched_getaffinity(0), _on_the_second_core(lambda: os.sched_getaffinity(0))
    assert others < own and len(others) == len(own) - 1


def test_the_second_core_keeps_the_callers_floating_point_rules_and_can_share_work_itself():
    with np.errstate(invalid="ignore"):
        assert _on_the_second_core(lambda: ahead(np.geterr, TUNING.least_shared)())["invalid"] == "ignore"


def test_work_is_done_once_even_while_the_second_core_is_busy():
    began, go_on, done = threading.Event(), threading.Event(), []
    busy = ahead(lambda: (began.set(), go_on.wait(PATIENCE_S))[1], TUNING.least_shared)
    assert began.wait(PATIENCE_S)
    share(done.append, range(5), TUNING.least_shared)
    ahead(lambda: done.append(5), TUNING.least_shared)()
    go_on.set()
    assert busy() and done == list(range(6))


def test_an_error_on_the_second_core_reaches_the_caller():
    began = threading.Event()
    result = ahead(lambda: (began.set(), 1 / 0), TUNING.least_shared)
    assert began.wait(PATIENCE_S)
    with pytest.raises(ZeroDivisionError):
        result()
