"""Under a lamp, no rule lets a plain defect pass, and no turn of the camera changes a verdict."""

import numpy as np
import pytest

from edge.simulation.specimen import Flaw
from tests.parts import PLATE, changed, filmed, judged

SHAPE = 56, 64
HOLE, WIDE = Flaw(19, 17, 0.8, 4), Flaw(19, 17, 2.5, 14, 1)
ZONE = {"min_size_mm": 0, "zones": [{"name": "field", "max_size_mm": 8, "max_count": 1}]}


def passing_part(rng):
    """A profile and a flaw that it excuses: for its size, by a zone, or under a mask."""
    x_mm, y_mm = rng.uniform((12, 12), (26, 22)).round(1).tolist()
    row, column = round(y_mm / 0.6), round(x_mm / 0.6)
    mask = {"view": {"mask": [{"rows": [row - 11, row + 11], "columns": [column - 11, column + 11]}]}}
    rules = [{"acceptance": {"min_size_mm": 8}}, {"acceptance": ZONE}, mask][rng.integers(3)]
    document = changed(PLATE, **rules)
    if rng.random() < 0.5:
        early = {"smallest_flaw": {"width_mm": 12}}
        document = changed(document, acceptance=early, measurement={"early_verdict": True, "depth_mm": [0.6, 3]})
    return document, Flaw(x_mm, y_mm, round(rng.uniform(0.7, 1.2), 1), round(rng.uniform(2, 3.5), 1)), rules is mask


@pytest.mark.parametrize("seed", range(6))
def test_a_plain_defect_added_to_a_passing_part_never_passes(seed):
    rng = np.random.default_rng(seed)
    document, excused, masked = passing_part(rng)
    assert judged(*filmed((), document, SHAPE, flaws=[excused], seed=seed)[:2], document)["verdict"] == "pass"
    # Right under the excused flaw or beside it; at a mask, reaching well out of it.
    turn, away_mm = rng.uniform(0, 2 * np.pi), 8 if masked else rng.choice([0, 3, 7])
    place = (excused.x_mm + away_mm * np.cos(turn), excused.y_mm + away_mm * np.sin(turn))
    defect = Flaw(*np.round(place, 1).tolist(), round(rng.uniform(1.5, 2.6), 1), 13, rng.choice([1.0, 5.0]))
    assert judged(*filmed((), document, SHAPE, flaws=[excused, defect], seed=seed)[:2], document)["verdict"] != "pass"


def test_the_score_leaves_out_what_is_excused_and_the_sensitivity_allows_for_it():
    document = changed(PLATE, acceptance=ZONE)
    sound, allowed, both = (
        judged(*filmed((), document, SHAPE, flaws=flaws)[:2], document) for flaws in ([], [HOLE], [HOLE, WIDE])
    )
    assert [each["verdict"] for each in (sound, allowed)] == ["pass", "pass"] and both["verdict"] != "pass"
    assert 0 < sound["score"] < 1 and 0 < allowed["score"] < 1 <= both["score"]
    assert allowed["sensitivity"][4]["amplitude"] > 1.2 * sound["sensitivity"][4]["amplitude"]


@pytest.mark.parametrize("flaws", [[], [Flaw(12, 20, 2, 7, 1)]], ids=["sound", "flawed"])
def test_turned_or_mirrored_frames_give_the_same_verdict_and_depth(flaws):
    frames, times, _ = filmed((), PLATE, SHAPE, flaws=flaws, uneven=0.2)
    results = [judged(each.copy(), times, PLATE) for each in (frames, frames[..., ::-1], np.rot90(frames, axes=(1, 2)))]
    assert {each["verdict"] for each in results} == {"fail" if flaws else "pass"}
    depths = [[one["z_mm"] for one in each["indications"]] for each in results]
    assert depths == [pytest.approx(depths[0], rel=0.03)] * 3


def test_a_depth_that_was_seen_names_a_flaw_that_would_have_shown():
    document = changed(PLATE, measurement={"snr": 8})
    rows = judged(*filmed((), document, SHAPE)[:2], document)["sensitivity"]
    assert any(row["seen"] for row in rows)
    assert all(row["amplitude"] for row in rows if row["seen"])


def test_a_camera_whose_pixels_and_columns_wander_fails_no_sound_plate():
    results = []
    for flaws in ([], [Flaw(19, 17, 1.5, 8, 2)]):
        frames, times, _ = filmed((), PLATE, SHAPE, flaws=flaws)
        rng = np.random.default_rng(0)
        walks = [rng.normal(0, 1, (len(times), *size)).cumsum(axis=0) for size in (SHAPE, (1, SHAPE[1]), (1, 1))]
        results.append(judged((frames + sum(walks)).astype(np.float32) / 1000, times, PLATE)["verdict"])
    assert results == ["pass", "fail"]


def test_a_pulse_of_a_few_frames_that_begins_a_little_late_is_still_the_profiles():
    document = changed(PLATE, excitation={"pulse_s": 0.6}, measurement={"duration_s": 20, "depth_mm": [0.3, 2]})
    frames, times, _ = filmed((), document, SHAPE)
    assert judged(frames, times + 0.2, document)["verdict"] == "pass"
    assert judged(frames, times + 0.8, document)["verdict"] == "invalid"
