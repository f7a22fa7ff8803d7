import numpy as np
import pytest
from scipy import fft

from edge.acquisition.face_setup import FaceSetup
from edge.inspection.inspector import Inspector
from edge.inspection.offline.judge import judge
from edge.profiles.loading import parse_profile
from edge.recordings.recording import Recording
from edge.simulation.camera import CameraModel
from edge.simulation.filming import film, heat
from edge.simulation.scenes import random_part
from edge.simulation.specimen import Bead
from edge.simulation.truth import paired
from tests.parts import PAIR, SMALL, changed, examined, expecting, filmed, judged, shipped, worst_error_mm

COARSE_8MM = shipped(8, camera={"pixel_mm": 0.45})


@pytest.mark.parametrize("seed", range(8))
def test_a_clean_part_passes(seed):
    assert judged(*filmed(seed=seed)[:2])["verdict"] == "pass"


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("snr", [5, 20, 1000])
def test_side_lobes_are_not_reported(snr, refine):
    document = changed(SMALL, measurement={"snr": snr}, reconstruction={"refine": refine})
    frames, times, truth = filmed(PAIR, solver="finite-volume", snr=snr)
    assert worst_error_mm(judged(frames, times, document), truth) < (0.2 if refine else 0.6)


@pytest.mark.parametrize("profile_snr", [20, 5000])
def test_a_bead_far_fainter_than_the_profile_expects_still_fails_the_part(profile_snr):
    frames, times, truth = filmed(PAIR[:1], snr=1.5)
    assert worst_error_mm(judged(frames, times, changed(SMALL, measurement={"snr": profile_snr})), truth) < 0.4


def test_two_beads_3_mm_apart_at_8_mm_are_two_and_one_is_one():
    for beads in ((Bead(8.5, 9, 8), Bead(11.5, 9, 8)), (Bead(10, 9, 8),)):
        frames, times, truth = filmed(beads, COARSE_8MM, (45, 45), "finite-volume", snr=25)
        assert worst_error_mm(judged(frames, times, COARSE_8MM), truth) < 0.4


def test_a_large_bead_near_the_face_is_not_split():
    frames, times, truth = filmed((Bead(10, 9, 2.4, 2.4),), solver="finite-volume", snr=100)
    result = judged(frames, times, changed(SMALL, acceptance=expecting(*truth)))
    assert (result["verdict"], worst_error_mm(result, truth) < 0.3) == ("pass", True)


def test_a_faint_deep_bead_beside_an_expected_bright_one_fails_the_part():
    frames, times, truth = filmed((Bead(8, 9, 2), Bead(12, 9, 7)), shipped(6), (70, 70))
    result = judged(frames, times, shipped(6, acceptance=expecting(truth[0])))
    assert (result["reasons"], worst_error_mm(result, truth) < 0.4) == (["unexpected_indication"], True)


def test_the_profiles_bead_narrows_the_depth():
    document = changed(SMALL, bead={"diameter_mm": 2, "heat_capacity_ratio": 2.5}, measurement={"duration_s": 25})
    frames, times, truth = filmed((Bead(10, 9, 5),), solver="finite-volume")
    known, unknown = judged(frames, times, document), judged(frames, times, document | {"bead": None})
    assert worst_error_mm(known, truth) < 0.2
    assert known["indications"][0]["sigma_mm"][2] < unknown["indications"][0]["sigma_mm"][2]


def test_a_profile_a_tenth_off_in_diffusivity_still_counts_and_places_the_beads():
    frames, times, truth = filmed(PAIR, solver="finite-volume")
    document = changed(SMALL, material={"diffusivity_mm2_s": 0.143, "heat_loss_per_mm": 0})
    assert worst_error_mm(judged(frames, times, document), truth) < 0.3


def test_anisotropy_is_taken_into_account():
    document = changed(SMALL, material={"diffusivity_mm2_s": [0.4, 0.08, 0.13]})
    frames, times, truth = filmed((Bead(8, 8, 3, 1), Bead(15, 12, 4, 1)), document)
    assert worst_error_mm(judged(frames, times, document), truth) < 0.2


def test_amplitude_is_the_heat_in_the_bead():
    frames, times, _ = filmed(
        (Bead(10, 9, 3, 1),), changed(SMALL, material={"heat_loss_per_mm": 0}, excitation={"pulse_s": 0})
    )
    document = changed(SMALL, material={"heat_loss_per_mm": 0}, excitation={"pulse_s": 0})
    heat_for_04_k = 0.4 * (2 * np.pi * np.e / 3) ** 1.5 * 3**3 / 2  # a point source's peak, at t = z²/6α
    assert judged(frames, times, document)["indications"][0]["amplitude"] == pytest.approx(heat_for_04_k, rel=0.07)


@pytest.mark.parametrize("length_mm", [7, 100])
def test_a_wire_is_one_long_indication(length_mm):
    (wire,) = judged(*filmed((Bead(10.4, 9, 3, 1, length_mm),))[:2])["indications"]
    assert (wire["x_mm"], wire["y_mm"], wire["z_mm"]) == pytest.approx((10.4, 9, 3), abs=0.5)
    assert wire["size_mm"] == pytest.approx(min(length_mm, 21), rel=0.3)


def test_a_layer_under_the_whole_view_is_not_taken_for_drift():
    wires = [Bead(10, y, 3, 0.8, 100) for y in np.arange(-8, 26, 0.8)]
    (layer,) = judged(*filmed(wires)[:2])["indications"]
    assert (layer["role"], layer["z_mm"]) == ("defect", pytest.approx(3, abs=0.4))


def test_a_layer_is_not_overlooked_beside_an_expected_bead_that_is_not_fitted():
    layer = filmed(
        [Bead(10, y, 3, 0.8, 100) for y in np.arange(-8, 26, 0.8)], camera=CameraModel(1e-9, 0, 0, 0, 0, 0), snr=4e8
    )[0]
    frames, times, truth = filmed(PAIR[:1])
    document = changed(SMALL, reconstruction={"refine": False}, acceptance=expecting(*truth))
    assert judged(frames, times, document)["verdict"] == "pass"
    assert judged(frames + (layer - layer[0]), times, document)["verdict"] == "fail"


def test_a_hot_wire_under_a_mask_does_not_hide_a_bead():
    frames, times, truth = filmed((*(Bead(1.5, y, 2, 1) for y in range(1, 18)), Bead(13, 9, 4.5, 1.6)), snr=100)
    result = judged(frames, times, changed(SMALL, view={"mask": [{"columns": [0, 9]}]}))
    assert result["verdict"] == "fail"
    assert min(np.hypot(each["x_mm"] - 13, each["y_mm"] - truth[-1, 1]) for each in result["indications"]) < 1.5


def test_an_expected_wire_passes_but_not_with_a_faint_one_beside_it():
    wire, faint = Bead(10.4, 5, 2.5, 1, 6), Bead(10.4, 12, 4.5, 1, 7, heating=0.15)
    document = changed(SMALL, acceptance=expecting((10.4, 5, 2.5)))
    assert judged(*filmed((wire,))[:2], document)["verdict"] == "pass"
    assert judged(*filmed((wire, faint))[:2], document)["verdict"] != "pass"


def test_four_beads_in_a_square_that_fsaft_shows_as_one_are_four():
    frames, times, truth = filmed(
        [Bead(x, y, 8) for x in (6.5, 13.5) for y in (6.5, 13.5)], COARSE_8MM, (45, 45), snr=25
    )
    assert worst_error_mm(judged(frames, times, COARSE_8MM), truth) < 0.4


def test_each_bead_of_a_crowd_of_50_is_fitted():
    beads = [Bead(5 + 7 * i, 5 + 7 * j, 2.6 + 0.2 * ((i + j) % 3)) for i in range(10) for j in range(5)]
    frames, times, truth = filmed(beads, shape=(95, 182))
    assert worst_error_mm(judged(frames, times), truth) < 0.2


def test_what_lies_well_below_the_depths_searched_is_ignored():
    result = judged(*filmed((Bead(10, 9, 6),))[:2], changed(SMALL, measurement={"depth_mm": [1.5, 4]}))
    assert (result["verdict"], [each["role"] for each in result["indications"]]) == ("pass", ["ignored"])


def test_what_lies_above_the_depths_searched_still_fails_the_part():
    assert judged(*filmed((Bead(10, 9, 0.6, 0.8),))[:2])["verdict"] == "fail"


@pytest.mark.parametrize("column", [False, True])
def test_a_line_of_pixels_places_wires(column):
    frames, times, truth = filmed((Bead(6, 0.2, 3), Bead(20, 0.2, 4)), shape=(1, 70), snr=50)
    frames, truth = (frames.transpose(0, 2, 1), truth[:, [1, 0, 2]]) if column else (frames, truth)
    assert worst_error_mm(judged(frames, times), truth) < 0.3


def test_data_without_noise_give_the_same_beads():
    frames, times, truth = filmed(PAIR, camera=CameraModel(1e-9, 0, 0, 0, 0, 0), snr=2e10)
    assert worst_error_mm(judged(frames[times > 1], times[times > 1]), truth) < 0.2


def test_stated_sigma_covers_the_errors_without_being_loose():
    """The full figure, over 200 parts, comes from `thermosaft study`."""
    pairs = []
    for seed in range(6):
        profile, specimen, shape = random_part(seed)
        rise = heat(profile, specimen, shape, "finite-volume")
        result = judge(Inspector(profile), {None: Recording(film(profile, rise, seed)[None], rise.times_s)})
        pairs.append(paired(result.as_json(), rise.truth_mm))
    ratios = np.abs(np.vstack([errors / sigmas for errors, sigmas in pairs]))
    assert np.mean(ratios < 2) >= 0.85
    assert np.median(ratios) > 0.25


@pytest.mark.parametrize(
    "excitation",
    [
        {"pulse_s": 1000},
        {"pulse_s": 20, "waveform": "table", "table": [[0, 0], [2, 1], [5, 1], [5, 0], [15, 0], [20, 2]]},
        {"pulse_s": 60, "waveform": "lock-in", "frequency_hz": 0.05},
        {"pulse_s": 50, "waveform": "chirp", "frequency_hz": 0.02, "end_frequency_hz": 0.2},
    ],
    ids=["step", "table", "lock-in", "chirp"],
)
def test_any_heating_places_the_beads(excitation):
    document = changed(SMALL, excitation=excitation)
    frames, times, truth = filmed(PAIR, document, solver="finite-volume", snr=40)
    assert worst_error_mm(judged(frames, times, document), truth) < 0.3
    assert judged(*filmed((), document)[:2], document)["verdict"] == "pass"


@pytest.mark.parametrize(
    "choice", [{"regularization": "tikhonov"}, {"prefilter": True}, {"method": "time-reversal"}, {"method": "sparse"}]
)
def test_each_reconstruction_alone_finds_the_beads_and_nothing_else(choice):
    frames, times, truth = filmed(PAIR)
    document = changed(SMALL, reconstruction=choice | {"refine": False})
    result, usual = examined(frames, times, document), examined(frames, times)
    assert worst_error_mm(result.as_json(), truth) < 0.5
    assert not np.allclose(result.volume.values, usual.volume.values, atol=0.01 * usual.volume.values.max())
    assert judged(*filmed()[:2], document)["verdict"] == "pass"


def volume_by(**choice):
    return examined(*filmed(PAIR)[:2], changed(SMALL, reconstruction=choice)).volume.values


def test_time_reversal_agrees_with_fsaft():
    assert np.corrcoef(volume_by()[..., 8:].ravel(), volume_by(method="time-reversal")[..., 8:].ravel())[0, 1] > 0.95


def test_the_sparse_volume_is_nowhere_negative_and_sharper():
    sparse, usual = volume_by(method="sparse"), volume_by()
    assert sparse.min() >= 0
    assert np.sum(sparse > sparse.max() / np.e) < 0.75 * np.sum(usual > usual.max() / np.e)


def test_the_prefilter_keeps_fast_changes_out_of_the_basis():
    def share_above_cutoff(prefilter):
        tables = FaceSetup(parse_profile(changed(SMALL, reconstruction={"prefilter": prefilter})))
        times = np.arange(1, 481) / 8
        weights = np.array([np.interp(times, tables.basis.nodes_s, column) for column in tables.basis.weights.T])
        power = np.abs(fft.dct(weights)) ** 2
        return power[:, np.arange(480) / 120 > 0.33].sum() / power.sum()  # twice Eq. 11 at 1.5 mm and SNR 20

    assert share_above_cutoff(True) < 0.5 * share_above_cutoff(False)
