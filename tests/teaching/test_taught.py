"""A dozen good parts teach a line with all of its conditions, and that blinds the station to nothing."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edge.detection.choice import plain_detector
from edge.detection.taught.detector import TaughtDetector
from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.inspection.offline.judge import judge
from edge.inspection.teaching import Teacher
from edge.profiles.loading import parse_profile
from edge.recordings.recording import Recording
from edge.simulation.floor_scenes import SCENES
from edge.simulation.mishaps import MISHAPS
from edge.simulation.pose import Pose
from edge.simulation.specimen import Bead, Flaw
from tests.parts import changed


@cache
def line(name):
    scene = SCENES[name]()
    floor, teacher = scene.floor(), Teacher(scene.profile)
    shots = [floor.shot(n, nominal=n == 0) for n in range(12)]
    faces = [teacher.images_of(Recording(shot.frames, shot.times_s)) for shot in shots]
    outcome = teacher.teach(faces)
    assert not outcome.odd
    return scene, floor, teacher, faces, outcome.reference


@cache
def inspector(name, early=False):
    scene, *_, reference = line(name)
    profile = parse_profile(changed(scene.document, taught={"file": "unused"}, measurement={"early_verdict": early}))
    return Inspector(profile, TaughtDetector(plain_detector(profile), reference))


def judged(name, shot, early=False):
    return judge(inspector(name, early), {None: Recording(shot.frames, shot.times_s)}).as_json()


def defects(result):
    return [each for each in result["indications"] if each["role"] == "defect"]


@pytest.mark.parametrize("name", SCENES)
def test_good_parts_pass_and_their_pose_is_told(name):
    for n in range(100, 106):
        result = judged(name, shot := line(name)[1].shot(n))
        assert result["verdict"] == "pass", result["details"]
        turn_deg = result["pose"]["turn_deg"] - shot.pose.turn_deg
        assert abs((turn_deg + 180) % 360 - 180) < 1
        assert np.hypot(result["pose"]["x_mm"] - shot.pose.x_mm, result["pose"]["y_mm"] - shot.pose.y_mm) < 0.5


@pytest.mark.parametrize(
    ("name", "fault"), [(name, fault) for name, scene in SCENES.items() for fault in scene().faults]
)
def test_a_bad_part_fails_with_one_defect_in_the_taught_frame(name, fault):
    scene, floor, *_ = line(name)
    result = judged(name, shot := floor.shot(200, scene.faults[fault]))
    assert result["verdict"] == "fail", result["details"]
    assert len(defects(result)) == ("missing" not in fault)
    for each in defects(result):
        off = np.abs(shot.truth_mm - [each["x_mm"], each["y_mm"], each["z_mm"]])
        nearest = off[np.linalg.norm(off, axis=1).argmin()]
        assert np.all(nearest < [1, 1, 0.2 * each["z_mm"]])
        assert nearest[2] < 3 * each["sigma_mm"][2]


@pytest.mark.parametrize("name", ["casting", "bracket"])
@pytest.mark.parametrize(
    ("reason", "mishap"),
    [
        ("no_part", {"pose": Pose(absent=True)}),
        ("out_of_view", {"pose": Pose(12, 0)}),
        ("turned_over", {"pose": Pose(turned_over=True)}),
        ("out_of_range", {"pose": Pose(turn_deg=180)}),
        ("out_of_range", {"power": 0.55}),
        ("out_of_range", {"warm_k": 11}),
        ("not_heated", {"power": 0.02}),
    ],
    ids=str,
)
def test_what_was_not_taught_is_invalid_even_with_a_defect(name, reason, mishap):
    scene, floor, *_ = line(name)
    assert judged(name, floor.shot(300, **mishap))["reasons"] == [reason]
    assert judged(name, floor.shot(301, next(iter(scene.faults.values())), **mishap))["verdict"] == "invalid"


@pytest.mark.parametrize("name", ["casting", "bracket"])
@pytest.mark.parametrize("mishap", ["dropped frames", "no baseline", "outage", "cut short", "repeated frames"])
def test_other_frames_than_the_taught_ones_neither_fail_a_good_part_nor_pass_a_bad_one(name, mishap):
    scene, floor, *_ = line(name)
    verdicts = []
    for shot in (floor.shot(400), floor.shot(401, next(iter(scene.faults.values())))):
        frames, times = MISHAPS[mishap](shot.frames, shot.times_s, np.random.default_rng(1))
        verdicts.append(judged(name, replace(shot, frames=frames, times_s=times))["verdict"])
    assert verdicts[0] != "fail" and verdicts[1] != "pass"
    if mishap == "dropped frames":
        assert verdicts == ["pass", "fail"]


@pytest.mark.parametrize("name", ["casting", "bracket"])
def test_an_early_verdict_fails_a_bad_part_and_no_good_one(name):
    scene, floor, *_ = line(name)
    bad = judged(name, floor.shot(500, next(iter(scene.faults.values()))), early=True)
    assert (bad["verdict"], bad["early"]) == ("fail", True)
    assert [judged(name, floor.shot(n), early=True)["verdict"] for n in (501, 502)] == ["pass"] * 2


@pytest.mark.parametrize("name", ["casting", "bracket"])
@pytest.mark.parametrize("places", [[0], [3, 7]], ids=["the first", "twins"])
def test_bad_parts_among_the_good_ones_are_named(name, places):
    scene, floor, teacher, faces, _ = line(name)
    faces = list(faces)
    for n in places:
        shot = floor.shot(600 + n, next(iter(scene.faults.values())), nominal=n == 0)
        faces[n] = teacher.images_of(Recording(shot.frames, shot.times_s))
    outcome = teacher.teach(faces)
    assert (outcome.reference, sorted(outcome.odd)) == (None, places)


def test_an_insert_that_the_good_parts_do_not_have_is_refused():
    scene, _, _, faces, _ = line("casting")
    first, *others = scene.document["acceptance"]["expected"]
    moved = changed(scene.document, acceptance={"expected": [first | {"x_mm": first["x_mm"] + 1.2}, *others]})
    teacher = Teacher(parse_profile(moved))
    view = teacher.inspector.view_of(None, scene.shape)
    with pytest.raises(InputError, match=r"lies at .* in the good parts"):
        teacher.teach([replace(face, view=view) for face in faces])


def test_a_profile_that_was_edited_after_teaching_is_refused():
    scene, *_, reference = line("bracket")
    profile = parse_profile(changed(scene.document, excitation={"pulse_s": 0.5}))
    with pytest.raises(InputError, match=r"excitation\.pulse_s has changed"):
        TaughtDetector(plain_detector(profile), reference)


def test_a_patch_that_hardly_radiates_cannot_hide_a_flaw():
    shot = line("bracket")[1].shot(700, nominal=True)
    frames = shot.frames.astype(float)
    frames[:, 30:36, 30:36] = frames[0, 30:36, 30:36] + 0.03 * (frames - frames[0])[:, 30:36, 30:36]
    frames[:, 30:36, 30:36] += np.random.default_rng(0).normal(0, 20, (len(frames), 6, 6))
    assert judged("bracket", replace(shot, frames=frames.astype(np.uint16)))["verdict"] == "invalid"


def test_in_the_volume_a_chip_is_brighter_than_any_draught():
    scene, floor, *_ = line("casting")
    for number in (20, 22):
        shot = floor.shot(number, scene.faults["chip"])
        result = judge(inspector("casting"), {None: Recording(shot.frames, shot.times_s)})
        volume = result.volume
        top = (volume.values / volume.noise).max(axis=2)
        apart = [np.hypot(volume.x_mm - each.x_mm, volume.y_mm[:, None] - each.y_mm) for each in result.indications]
        assert result.verdict == "fail"
        assert min(top[each < 1.5].max() for each in apart) > top[np.min(apart, axis=0) > 4].max()


def test_heat_just_below_the_depths_searched_neither_passes_nor_fails_a_part():
    scene, floor, *_ = line("casting")
    specimen = replace(scene.good, beads=(*scene.good.beads, Bead(15.5, 17, 6.7, 2.5)))
    results = [judged("casting", floor.shot(n, specimen)) for n in (210, 211)]
    assert [result["reasons"] for result in results] == [["disturbed", "unexplained_heat"]] * 2


@pytest.mark.parametrize("power", [0, 0.1, 0.3, 0.5])
def test_a_weak_heating_of_a_warm_part_is_not_taken_for_deeper_inserts(power):
    for number in (300, 301):
        result = judged("casting", line("casting")[1].shot(number, power=power))
        assert result["reasons"] in (["not_heated"], ["out_of_range"])


@pytest.mark.parametrize("name", ["casting", "bracket"])
def test_good_parts_score_under_one_and_bad_ones_far_over(name):
    scene, floor, *_ = line(name)
    assert all(0 < judged(name, floor.shot(n))["score"] < 1 for n in (100, 101))
    assert all(judged(name, floor.shot(200, fault))["score"] > 2 for fault in scene.faults.values())


@pytest.mark.parametrize("name", ["casting", "bracket"])
def test_the_picture_is_the_volume_that_decided(name):
    scene, floor, *_ = line(name)
    good, bad = (
        judge(inspector(name), {None: Recording(shot.frames, shot.times_s)})
        for shot in (floor.shot(100), floor.shot(200, next(iter(scene.faults.values()))))
    )
    threshold, volume = scene.profile.measurement.threshold, bad.volume.searched
    assert good.volume.searched.values.max() < threshold < volume.values.max()
    row, column, _ = np.unravel_index(volume.values.argmax(), volume.values.shape)
    (defect,) = (each for each in bad.indications if each.role == "defect")
    assert np.hypot(volume.x_mm[column] - defect.x_mm, volume.y_mm[row] - defect.y_mm) < defect.size_mm / 2


def test_a_layer_under_the_whole_face_fails_and_cannot_be_taught():
    scene, floor, teacher, faces, _ = line("bracket")
    shot = floor.shot(800, replace(scene.good, flaws=(*scene.good.flaws, Flaw(19, 13, 1, 200, 2))))
    result = judged("bracket", shot)
    assert result["verdict"] == "fail" and defects(result)[0]["z_mm"] == pytest.approx(1, rel=0.3)
    assert list(teacher.teach([*faces, teacher.images_of(Recording(shot.frames, shot.times_s))]).odd) == [len(faces)]


def test_a_row_of_sources_is_one_long_object_and_two_chips_are_two():
    scene, floor, *_ = line("casting")
    wire, chips = ([Bead(x_mm, 17.5, 2.2, 0.7) for x_mm in places] for places in (np.arange(10, 22.1, 0.8), (12, 19)))
    long, two = (
        defects(judged("casting", floor.shot(900, replace(scene.good, beads=(*scene.good.beads, *beads)))))
        for beads in (wire, chips)
    )
    assert len(long) == 1 and long[0]["size_mm"] > 12
    assert len(two) == 2 and max(each["size_mm"] for each in two) < 4
