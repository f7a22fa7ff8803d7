import numpy as np
import pytest

from edge.simulation.specimen import Bead
from tests.parts import PAIR, SMALL, changed, expecting, filmed, judged, shipped

EARLY = changed(SMALL, measurement={"early_verdict": True})
SMALLEST = Bead(10, 9, 6)  # filmed at the profile's SNR, it has an amplitude of about 700


def test_a_bad_part_fails_early():
    result = judged(*filmed(PAIR)[:2], EARLY)
    assert (result["verdict"], result["early"]) == ("fail", True)
    assert 0 < result["measured_s"] < 9


@pytest.mark.parametrize("seed", range(5))
def test_without_a_smallest_defect_a_good_part_is_measured_to_the_end(seed):
    result = judged(*filmed(seed=seed)[:2], EARLY)
    assert (result["verdict"], result["measured_s"], result["early"]) == ("pass", 60, False)


def test_a_good_part_passes_early_but_only_after_the_smallest_defect_has_failed():
    amplitude = judged(*filmed((SMALLEST,), snr=2)[:2])["indications"][0]["amplitude"]
    document = changed(EARLY, acceptance={"smallest_amplitude": amplitude})
    good, bad = judged(*filmed()[:2], document), judged(*filmed((SMALLEST,), snr=2)[:2], document)
    assert (good["verdict"], good["early"], bad["verdict"]) == ("pass", True, "fail")
    smaller = judged(*filmed()[:2], changed(EARLY, acceptance={"smallest_amplitude": amplitude / 50}))
    assert good["measured_s"] < smaller["measured_s"]


def test_expected_beads_that_first_show_as_one_do_not_fail_the_part():
    frames, times, truth = filmed((Bead(7.5, 9, 8), Bead(12.5, 9, 8)), shipped(8), (70, 70))
    document = shipped(8, measurement={"early_verdict": True}, acceptance=expecting(*truth))
    assert judged(frames, times, document)["verdict"] == "pass"


def test_expected_beads_pass_early_only_once_they_are_placed_well():
    frames, times, truth = filmed(PAIR, solver="finite-volume")
    for off_mm, verdict in ((0, "pass"), (1.3, "fail"), (-1.3, "fail")):
        rules = expecting(*(truth + np.array([0, 0, off_mm]))) | {"smallest_amplitude": 1e6}
        result = judged(frames, times, changed(EARLY, acceptance=rules))
        assert result["verdict"] == verdict
        assert off_mm or 16 < result["measured_s"] < 40


def test_an_extra_bead_beside_an_expected_one_fails_early():
    frames, times, truth = filmed(PAIR)
    result = judged(frames, times, changed(EARLY, acceptance=expecting(truth[0])))
    assert (result["reasons"], result["early"]) == (["unexpected_indication"], True)


def test_a_bead_that_is_too_small_to_count_does_not_fail_while_it_is_still_blurred():
    assert judged(*filmed(PAIR[:1])[:2], changed(EARLY, acceptance={"min_size_mm": 5}))["verdict"] == "pass"


def test_a_frozen_camera_never_passes_early():
    frames, times, _ = filmed()
    frames[60:] = frames[60]
    assert judged(frames, times, changed(EARLY, acceptance={"smallest_amplitude": 500}))["verdict"] == "invalid"
