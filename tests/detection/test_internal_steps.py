"""The steps of the internal detector, each on its own."""

import numpy as np
import pytest

from edge.detection.internal.backfitting import SummedModel
from edge.detection.internal.bodies import BodyFit
from edge.detection.internal.crowd import Crowd
from edge.detection.internal.detector import InternalDetector
from edge.detection.internal.fitting import Problem
from edge.detection.internal.fsaft_peaks import find_blobs
from edge.detection.internal.layers import LayerSearch
from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.nonnegative import Dictionary, distribute, solved_for_heat
from edge.detection.internal.outlines import outlines_of, thinned
from edge.detection.internal.reconstruction import reconstruct
from edge.detection.internal.remainder import Remainder, worth_a_fit
from edge.detection.internal.searched import is_searched, reaches_search
from edge.detection.internal.sizes import groups_of, sides_mm, span_mm, unresolved
from edge.detection.internal.source_count import Refinement, search_of
from tests.detection.half_space import Patch, mask_over, result_of

THRESHOLD = 6.5
MASK = {"mask": [mask_over((0, 28), (4, 8))]}


def filter_for(patches, **tables):
    (face,) = result_of(patches, **tables).faces
    detector = InternalDetector(face.setup.profile)
    return MatchedFilter(face, detector.tables_of(face.view))


def bodies_of(matched):
    search, volume = search_of([matched]), reconstruct(matched.face, matched.tables)
    blobs = find_blobs(volume, THRESHOLD, search.depths, matched.tables.of_face.width_per_depth)
    return BodyFit(search, [matched], outlines_of(volume, blobs[:1]), THRESHOLD).run()


def test_the_remainder_of_noise_stays_under_its_limit():
    assert 0.2 < Remainder.of(filter_for([]), None, THRESHOLD).score < 1


def test_the_remainder_shows_what_the_model_lacks_and_nothing_else():
    listed, other = Patch(8, 12, 3, 1), Patch(20, 9, 3, 0.1)
    matched = filter_for([listed, other])
    both, _ = Refinement(search_of([matched]), [matched], THRESHOLD).run(np.array([listed.place, other.place]))
    models = (matched.model(both.sources.only(kept), both.rungs[kept])() for kept in ([0, 1], [0]))
    complete, lacking = (Remainder.of(matched, model, THRESHOLD) for model in models)
    assert complete.score < 1 < lacking.score
    assert worth_a_fit([lacking])[0, :2] == pytest.approx(other.place[:2], abs=0.5)


def test_taking_a_piece_out_of_the_summed_model_restores_the_data():
    matched = filter_for([bead := Patch(8, 12, 3, 1)])
    search = search_of([matched])
    model, (beads, _) = (
        SummedModel(search, [matched]),
        Refinement(search, [matched], THRESHOLD).run(np.array([bead.place])),
    )
    model.add([beads])
    assert model.remainders(THRESHOLD)[0].score < 1
    assert model.take_out([beads]).observations[0].images == pytest.approx(matched.images, abs=1e-3)


def test_nonnegative_sources_move_from_a_coarse_grid_to_the_heat():
    matched = filter_for([bead := Patch(13.2, 11.3, 3, 1)])
    points = np.array([(x, y, 3.5) for x in (10, 14, 18) for y in (8, 12, 16)], float)
    problem = Problem(search_of([matched]), points, 1.5)
    grid = Dictionary.of(problem, points, np.zeros(len(points), bool))
    coarse = solved_for_heat(problem, grid)
    fine = distribute(problem, coarse, grid, lambda places: np.ones(len(places), bool))
    assert fine.residual @ fine.residual < 1.2 * problem.expected.sum() < coarse.cost / 5
    assert np.average(fine.used.points_mm, axis=0, weights=fine.snrs) == pytest.approx(bead.place, abs=0.25)


def test_a_body_has_the_sides_of_its_wire():
    (body,) = (each for each in bodies_of(filter_for([Patch(14, 12, 3, 0.5, 14, 0.3)])) if each.outline)
    length_mm, width_mm = sides_mm(body.points_mm, body.weights)
    assert (body.searched, length_mm, width_mm < 1.5) == (True, pytest.approx(14, rel=0.1), True)


def test_free_sources_take_all_of_a_masked_wire():
    bodies = bodies_of(filter_for([Patch(14, 6, 3, 1, 14, 0.3)], view=MASK))
    assert not any(each.outline for each in bodies)
    assert max(bodies, key=lambda each: each.snr).centre_mm == pytest.approx((14, 6, 3), abs=0.5)


def test_a_crowd_is_fitted_from_rough_seeds():
    beads = [Patch(3 + 4.4 * i, 3 + 6 * j, 2.2, 0.5) for i in range(6) for j in range(4)]
    matched, truth = filter_for(beads), np.array([each.place for each in beads])
    model = SummedModel(search_of([matched]), [matched])
    crowd = Crowd(truth + np.array([0.3, -0.2, -0.2]), model, lambda data: Refinement(data, [matched], THRESHOLD))
    crowd.refit()
    crowd.recount()
    found = np.vstack([each.sources.position_mm for each in crowd.pieces])
    assert (len(crowd.pieces), len(found)) == (2, 24)
    assert np.linalg.norm(found[:, None] - truth, axis=2).min(axis=0).max() < 0.15


def test_a_layer_has_its_depth_and_a_clean_part_has_none():
    (layer,) = LayerSearch(Remainder.of(filter_for([Patch(14, 12, 3, 0.5, 200, 200)]), None, THRESHOLD)).found()
    assert (layer.z_mm, layer.score > 1) == (pytest.approx(3, abs=0.2), True)
    clean = LayerSearch(Remainder.of(filter_for([]), None, THRESHOLD))
    assert (clean.found(), clean.may_yet_show()) == ((), False)


def test_what_is_searched_ends_at_masks_and_a_tenth_below_the_deepest_depth():
    views = [filter_for([], view=MASK | {"columns": [4, 56]}).face.view]
    points = np.array([(14, 12, 3), (14, 12, 5.4), (14, 12, 5.6), (14, 6, 3), (1, 12, 3), (14, 30, 3)])
    assert is_searched(views, points).tolist() == [True, True, False, False, False, True]
    assert [reaches_search(views, np.array([14, 7.3, 3]), np.zeros(3), radius) for radius in (0.5, 1)] == [False, True]


def test_a_gap_is_told_from_a_wire_sooner_the_stronger_the_sources_are():
    points, depths = np.array([(0, 0, 3), (5, 0, 3), (20, 0, 3)], float), np.full(3, 3.0)
    counts = [len(groups_of(unresolved(points, depths, np.full(3, snr)))) for snr in (30, 1000)]
    assert (counts, span_mm(points)) == ([2, 3], 20)


def test_thinning_keeps_one_point_in_each_cube():
    line = np.column_stack([np.linspace(-5, 5, 101), np.zeros(101), np.ones(101)])
    assert np.sort(thinned(line, 2)[:, 0]) == pytest.approx([-4, -2, 0, 2, 4], abs=0.01)
