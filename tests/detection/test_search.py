"""The steps that all kinds of heating share, each on its own: rings, scatter, search, limits and mirror images."""

import numpy as np
import pytest
from scipy import ndimage

from edge.detection.limits import Spread, beside, standing_out
from edge.detection.residual import Judged
from edge.detection.scatter import Scatter, beyond_chance, root_inverse
from edge.detection.search import Scales, Search
from edge.detection.surface.detector import SurfaceDetector
from edge.detection.taught.learning import left_out
from edge.detection.tuning import TUNING
from edge.profiles.loading import parse_profile
from tests.parts import PLATE

SHAPE, IMAGES = (60, 72), 4
VIEW = SurfaceDetector(parse_profile(PLATE)).view_of(None, SHAPE)
SCALES = Scales(VIEW, np.array([0.8, 2.0]), np.array([6.0]))
RINGS, NOISE, EVERYWHERE = SCALES.rings, np.eye(IMAGES), np.ones(SHAPE, bool)
# [depth, kind, ring, image]: later images have spread farther, and the deeper object shows later.
COURSES = np.array([[3, 2, 1, 0.5], [0.2, 1, 2, 2]])[:, None, None] * np.exp(
    -np.outer(RINGS.wavenumbers**2, [0.1, 0.3, 0.6, 1])
)
STAIN = np.array([1.0, 1, 0.5, 0])


def noise(seed):
    return np.random.default_rng(seed).normal(size=(IMAGES, *SHAPE)).astype(np.float32)


def stained(seed):
    clouds = ndimage.gaussian_filter(np.random.default_rng([seed, 1]).normal(size=SHAPE), 3)
    return noise(seed) + (20 * clouds / clouds.std() * STAIN[:, None, None]).astype(np.float32)


def disc(depth, row=30, column=36):
    """The modes of one that is 6 mm across."""
    y, x = np.ogrid[: SHAPE[0], : SHAPE[1]]
    outline = np.clip(5.5 - np.hypot(y - row, x - column), 0, 1)
    return VIEW.lattice.to_modes(outline) * RINGS.table(COURSES[depth, 0])[RINGS.step].transpose(2, 0, 1)


def measured(make, count=12):
    return Scatter.measured(RINGS, (VIEW.lattice.to_modes(make(seed)) for seed in range(count)), NOISE, 1.0)


def test_each_mode_is_shared_out_among_the_rings_once():
    assert RINGS.sums(np.ones(SHAPE, np.float32)).sum() == pytest.approx(np.prod(SHAPE))


def test_white_noise_has_no_scatter_on_top_and_a_stain_has_its_own_course_in_the_wide_modes():
    assert np.abs(measured(noise).rings - NOISE).max() < 3
    clutter = measured(stained).rings - NOISE
    values, vectors = np.linalg.eigh(clutter[3])
    assert abs(vectors[:, -1] @ STAIN) == pytest.approx(np.linalg.norm(STAIN), rel=0.01)
    assert values[-1] > 1000 * np.abs(clutter[-1]).max()


def test_column_noise_is_learnt_on_its_own_line_of_modes():
    scatter = measured(lambda seed: noise(seed) + noise(seed + 100)[:, :1])
    assert np.diag(scatter.stripes[0]) == pytest.approx(SHAPE[0], rel=0.25)
    assert np.abs(scatter.stripes[1]).max() < 1 and np.abs(scatter.rings - NOISE).max() < 3


def test_what_chance_explains_is_no_scatter():
    few = np.random.default_rng(0).normal(size=(IMAGES, 40))
    assert not beyond_chance(few @ few.T / 40, NOISE, 40).any()
    assert beyond_chance(np.diag([9.0, 1, 1, 1]), NOISE, 40) == pytest.approx(np.diag([8.0, 0, 0, 0]))
    whiten = root_inverse(covariance := few @ few.T)
    assert whiten @ covariance @ whiten == pytest.approx(NOISE)


def test_the_volume_of_noise_has_unit_variance_but_for_the_edges():
    search = Search(SCALES, COURSES, Scatter.of_noise(RINGS, NOISE))
    volumes = [search.slices(VIEW.lattice.to_modes(noise(seed))) for seed in range(60)]
    for n, near_edge in enumerate(SCALES.places(EVERYWHERE)[:3]):
        spread = np.sqrt(np.mean([np.square(each[n]) for each in volumes], axis=(0, 1))) / near_edge
        assert 0.8 < np.median(spread) < 1.1 and spread.max() < 1.35
        assert near_edge[0, 0] > 1.5 > 1.01 > near_edge.min()


@pytest.mark.parametrize(("depth", "stripes"), [(0, 0), (1, 0), (1, 1000)])
def test_a_disc_peaks_at_its_place_and_depth_as_high_as_the_sensitivity_says(depth, stripes):
    search = Search(SCALES, COURSES, Scatter(Scatter.of_noise(RINGS, NOISE).rings, stripes * np.array([NOISE] * 2)))
    peak = search.strongest(search.slices(disc(depth)), [np.float32(1)] * len(SCALES.each))
    assert peak.depth == depth and np.abs(np.subtract(peak.at, (30, 36))).max() <= 2
    said = search.above_discs(COURSES[depth, 0])[peak.scale][peak.place[0], 0]
    assert peak.snr == pytest.approx(said, rel=0.12)


def test_weighted_by_the_scatter_a_disc_stands_out_of_stains_that_would_hide_it():
    modes, heights = VIEW.lattice.to_modes(stained(99)), []
    for scatter in (Scatter.of_noise(RINGS, NOISE), measured(stained)):
        search, one = Search(SCALES, COURSES, scatter), [np.float32(1)] * len(SCALES.each)
        with_disc, alone = (search.strongest(search.slices(each), one) for each in (3 * disc(1), modes))
        heights.append(with_disc.ratio / alone.ratio)
    assert heights[0] < 1 and heights[1] > 5


def volumes_of(parts):
    search = Search(SCALES, COURSES, Scatter.of_noise(RINGS, NOISE))
    return search, [search.slices(VIEW.lattice.to_modes(each)) for each in parts]


def test_the_limit_is_higher_where_good_parts_scatter_and_no_fresh_one_reaches_it():
    louder = np.ones(SHAPE, np.float32)
    louder[10:25, 10:25] = 4
    search, volumes = volumes_of(noise(seed) * louder for seed in range(42))
    places = SCALES.places(EVERYWHERE)
    limits = Spread.learnt(volumes[:12], places).limits(SCALES, places, 6.5)
    assert limits[0][0, 17, 17] / limits[0][0, 40, 50] == pytest.approx(4, rel=0.3)
    scores = [search.strongest(each, limits).ratio for each in volumes[12:]]
    assert np.median(scores) > 0.4 and max(scores) < 1


def test_heavy_tails_in_good_parts_raise_the_limit_over_their_peaks():
    parts = [noise(seed) for seed in range(12)]
    for n, part in enumerate(parts):
        part[:, 8 + 4 * n, 60 - 4 * n] += 40
    spread = Spread.learnt(volumes_of(parts)[1], SCALES.places(EVERYWHERE))
    assert spread.tails[0] > 2 and spread.scores(6.5).max() == pytest.approx(1 / TUNING.over_good_parts, rel=0.15)


def test_twins_among_good_parts_stand_out():
    search, volumes = volumes_of(noise(seed) for seed in range(12))
    for n in (3, 7):
        volumes[n] = [a + b for a, b in zip(volumes[n], search.slices(disc(0)), strict=True)]
    assert sorted(np.argsort(standing_out(volumes, SCALES.places(EVERYWHERE)))[-2:]) == [3, 7]


def test_beside_an_object_the_limit_rises_by_its_models_error():
    own = volumes_of([])[0].slices(100 * disc(0))
    (limit, *_), top = beside([0 * each + 5 for each in own], own, 0.1, SCALES.places(EVERYWHERE)), np.abs(own[0]).max()
    assert 0.1 * top < limit[0, 30, 36] - 5 < 0.15 * top and limit[0, 12, 12] - 5 < 0.03 * top


def test_a_volume_without_numbers_is_never_under_its_limit():
    search, (volume,) = volumes_of([np.full((IMAGES, *SHAPE), np.nan, np.float32)])
    with pytest.raises(FloatingPointError):
        search.strongest(volume, [np.float32(1)] * len(volume))


def test_what_is_not_judged_is_a_mirror_image():
    judged = Judged(np.broadcast_to(np.arange(8) < 5, (3, 8)))
    assert judged.mirrored(np.tile(np.arange(8.0), (3, 1)))[1].tolist() == [0, 1, 2, 3, 4, 4, 3, 2]
    seen = np.ones((9, 9))
    seen[1, 1] = seen[4:, 4:] = 0
    assert Judged.of_seen(seen).bins[[1, 6], [1, 6]].tolist() == [True, False]


def test_a_part_that_is_left_out_is_predicted_in_what_it_shares_and_not_in_its_noise():
    rng = np.random.default_rng(0)
    own = rng.normal(size=(12, 2000))
    parts = own + 50 * np.outer(rng.normal(size=12), rng.normal(size=2000))
    mixing, leverages = left_out(parts @ parts.T, 12)
    assert np.diag(mixing) == pytest.approx(1)
    assert np.var(mixing @ parts, axis=1) == pytest.approx(1 + 1 / 11 + leverages, rel=0.15)
