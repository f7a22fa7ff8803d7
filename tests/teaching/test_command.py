import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import thermosaft
from calibration.teaching.good_parts import taught_before
from calibration.teaching.new_profile import TaughtProfile
from calibration.teaching.sensitivity_map import faintest_at_places
from edge.acquisition.face_images import FaceImages
from edge.detection.indications import Faintest
from edge.detection.taught.reference import settings_of
from edge.detection.taught.taught_file import save_reference
from edge.inspection.inspector import Inspector
from edge.inspection.teaching import Teacher
from edge.profiles.loading import load_profile, parse_profile
from edge.recordings.reading import read_recording
from tests.calibration import cubes
from tests.parts import changed, write_profile
from tests.teaching.lines import GOOD, SCENE, run, save, shot


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_taught_profile_sorts_parts_and_its_page_is_about_it(line, good_files, tmp_path, capsys):
    good, bad = (thermosaft.inspect(*shot(20, fault), line) for fault in (None, "insert missing"))
    assert (good["verdict"], bad["reasons"]) == ("pass", ["missing_object"])
    assert line.read_text(encoding="utf-8").startswith("# Prüfplatz 3\n")
    assert load_profile(line).taught.parts == tuple(path.name for path in good_files)
    page = line.with_name("line.taught.html").read_text(encoding="utf-8")
    assert good["profile_hash"] in page and "&lt;b&gt;6.npz" in page and "<b>" not in page and page.count("<img") == 5
    text = run(capsys, "inspect", save(tmp_path / "part.npz", *shot(20)), "--profile", line)[1]
    assert "shifted by ({x_mm:.2f}, {y_mm:.2f}) mm".format(**good["pose"]) in text and "rim" in text


@pytest.mark.parametrize(
    ("odd", "code", "words"),
    [
        (lambda: shot(20, "chip"), 1, "odd.npz: unlike the others"),
        (lambda: [each[:100] for each in shot(20)], 1, "odd.npz: it was not seen well enough"),
        (lambda: (shot(2)[0].astype(np.float32) / 1000, shot(2)[1]), 2, "odd.npz are the same measurement"),
        (lambda: (shot(20)[0][:, :, 1:], shot(20)[1]), 2, "odd.npz: its frames differ in size"),
    ],
)
def test_an_odd_part_is_named_and_nothing_is_written(line, tmp_path, capsys, odd, code, words):
    before = contents(line.parent)
    said = run(capsys, "teach", "--add", save(tmp_path / "odd.npz", *odd()), "--profile", line, "--out", line)
    assert said[0] == code and words in said[1] and contents(line.parent) == before


@pytest.mark.parametrize("edit", [("depth_mm = [1.5", "depth_mm = [3.5"), ("pulse_s = 1", "pulse_s = 2")])
def test_an_edit_of_what_it_rests_on_asks_for_a_new_teaching(line, good_files, capsys, edit):
    line.write_text(line.read_text(encoding="utf-8").replace(*edit), encoding="utf-8")
    code, said = run(capsys, "inspect", good_files[0], "--profile", line)
    assert code == 2 and "teach it again" in said and "Traceback" not in said


def test_known_bad_parts_are_kept_and_every_later_teaching_has_to_fail_them(line, tmp_path, capsys):
    bad, sound = (save(tmp_path / f"{fault}.npz", *shot(20, fault)) for fault in ("chip", None))
    again = "teach", "--add", "--profile", line, "--out", line
    before = contents(line.parent)
    code, said = run(capsys, *again, "--bad", sound)
    assert code == 1 and "None.npz: it is known to be bad, but would pass" in said and contents(line.parent) == before
    assert "1 known bad ones fail" in run(capsys, *again, "--bad", bad)[1]
    assert "chip.npz" in line.with_name("line.taught.html").read_text(encoding="utf-8")
    lenient = line.read_text(encoding="utf-8").replace("[measurement]\n", "[measurement]\nclutter_k = 5\n")
    line.write_text(lenient, encoding="utf-8")
    code, said = run(capsys, *again)
    assert code == 1 and "chip.npz (taught before): it is known to be bad" in said


def test_a_teaching_does_not_replace_one_that_ended_meanwhile(line, monkeypatch, capsys):
    teach = Teacher.teach

    def overtaken(*arguments):
        line.write_text(line.read_text(encoding="utf-8") + "# the other teaching\n", encoding="utf-8")
        return teach(*arguments)

    monkeypatch.setattr(Teacher, "teach", overtaken)
    code, said = run(capsys, "teach", "--add", "--profile", line, "--out", line)
    assert code == 2 and "was changed during this teaching" in said
    assert line.read_text(encoding="utf-8").endswith("# the other teaching\n")


def test_no_unrelated_file_is_overwritten(good_files, drawn, tmp_path, capsys):
    other = write_profile(tmp_path / "other.toml", changed(SCENE.document, name="other"))
    (tmp_path / "new.taught.html").write_text("mine")
    for out in (good_files[1], other, tmp_path / "new.toml", tmp_path, tmp_path / "no" / "new.toml"):
        code, said = run(capsys, "teach", *good_files, "--profile", drawn, "--out", out)
        assert code == 2 and ("would overwrite" in said or "cannot be written" in said)
    assert "not been taught" in run(capsys, "teach", "--add", "--profile", drawn, "--out", tmp_path / "a.toml")[1]
    assert "it takes 5" in run(capsys, "teach", *good_files[:2], "--profile", drawn, "--out", tmp_path / "a.toml")[1]
    assert sorted(contents(tmp_path)) == ["new.taught.html", "other.toml"]


def test_a_baseline_is_dropped_and_a_failed_write_leaves_nothing(line, tmp_path):
    inspector = Inspector(profile := load_profile(line))
    document = changed(SCENE.document, excitation={"mode": "surface"}, measurement={"baseline": "gone.npz"})
    source, folder = write_profile(tmp_path / "old.toml", document), tmp_path / "out"
    new = TaughtProfile.of(
        source, folder / "new.toml", inspector.detector.taught.reference, taught_before(profile, inspector)
    )
    assert "baseline" not in new.text
    folder.mkdir()
    new.out.symlink_to(tmp_path / "no" / "such.toml")
    with pytest.raises(FileNotFoundError):
        new.write("page")
    assert list(folder.iterdir()) == [new.out]


def test_the_map_is_worse_where_good_parts_scatter(line):
    detector = Inspector(load_profile(line)).detector.taught
    scales, spreads = detector.heating.scales, detector.reference.spreads
    spreads[:] = 1
    row, column = (count // 2 for count in scales.lattice.shape)
    for scale, own in zip(scales.each, detector.reference.spread.by_scale(scales), strict=True):
        own[:, np.abs(scale.rows - row).argmin(), np.abs(scale.columns - column).argmin()] = 3
    faintest = faintest_at_places(detector, Faintest(2.0, 10.0, True))
    assert faintest[row, [column, column + 4]] == pytest.approx([30, 10], rel=0.05) and np.isnan(faintest[0, 0])


def test_memory_does_not_grow_with_a_recordings_length(tmp_path):
    peaks, (frames, times) = [], shot(1)
    for repeats in (16, 24):  # enough to fill every buffer
        teacher = Teacher(parse_profile(changed(SCENE.document, camera={"frame_rate_hz": 6 * repeats})))
        noise = np.random.default_rng(0).integers(0, 60, (repeats * len(frames), *frames.shape[1:]), np.uint16)
        path = save(tmp_path / "long.npz", frames.repeat(repeats, 0) + noise, np.linspace(*times[[0, -1]], len(noise)))
        teacher.inspector.view_of(None, frames.shape[1:])
        tracemalloc.start()
        assert isinstance(teacher.images_of(read_recording(path)), FaceImages)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 8 * frames.nbytes / 3


def test_studies_take_fresh_parts_only(line, good_files, tmp_path, capsys):
    code, said = run(capsys, "qualify", "pod", "--simulate", 40, "--size", 1, "--depth", 3, "--profile", line)
    assert code == 2 and "give labelled runs" in said
    fresh = [save(tmp_path / f"{n}.npz", *shot(20, fault)) for n, fault in enumerate((None, "chip"))]
    (table := tmp_path / "runs.csv").write_text("recording,size_mm\n0.npz,0\n1.npz,1.2\n")
    report = json.loads(run(capsys, "qualify", "pod", table, "--profile", line, "--json")[1])
    assert report["profile_hash"] == Inspector(load_profile(line)).profile_hash
    assert run(capsys, "qualify", "threshold", fresh[0], "--rate", 0.1, "--profile", line)[0] == 1
    gauge = "qualify", "gauge", "--reference", "11,10.6,3.4", "--tolerance", 2, "--profile", line
    assert "taught on this very recording" in run(capsys, *gauge, good_files[GOOD - 1])[1]


def test_calibrating_drops_what_was_taught_and_verifying_does_not_need_it(line, tmp_path, capsys):
    """The cube's profile borrows a reference that rests on the same settings."""
    frames, times, truth = cubes.recorded()
    document = changed(cubes.PROFILE, faces=[])
    taught = Inspector(load_profile(line)).detector.taught.reference
    with (tmp_path / "cube.npz").open("wb") as file:
        save_reference(replace(taught, settings=np.array(settings_of(parse_profile(document)))), [], file)
    words = cubes.calibrate_words(tmp_path, truth, changed(document, taught={"file": "cube.npz"}))
    code, report = cubes.run(capsys, *words, *cubes.face_options(tmp_path, {"top": frames["top"]}, times))
    new = Path(words[-1])
    assert (code, report["teach_again"], load_profile(new).taught) == (0, True, None)
    new.write_text(new.read_text(encoding="utf-8") + '\n[taught]\nfile = "cube.npz"\n', encoding="utf-8")
    today = cubes.face_options(tmp_path, {"top": cubes.recorded(seed=2)[0]["top"]}, times)
    assert cubes.run(capsys, "verify", *today, "--profile", new, "--state", tmp_path)[0] == 0
