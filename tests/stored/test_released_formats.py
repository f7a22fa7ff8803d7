"""What users stored with a release must open in every later one."""

import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from edge.detection.internal.detector import InternalDetector
from edge.detection.surface.baseline import load_baseline
from edge.inspection.evidence import Evidence
from edge.inspection.inspector import Inspector
from edge.links.opcua.users import read_users
from edge.profiles.edits import edits
from edge.profiles.loading import load_profile, read_toml
from edge.recordings.reading import read_recording
from edge.station.settings import load_settings
from edge.station.storage.journal import Journal
from edge.station.storage.verifications import Verifications
from tests.parts import PLATE, changed, write_profile
from tests.station.rig import Rig, stream

HERE = Path(__file__).parent


def test_profile_1():
    profile = load_profile(HERE / "profile-1.toml")
    assert json.loads(profile.model_dump_json(exclude_unset=True)) == read_toml(HERE / "profile-1.toml")
    detector = InternalDetector(profile)
    assert detector.tables_of(detector.view_of("top", (60, 60))).rank == 11


@pytest.mark.parametrize(
    ("source", "released"),
    [
        (HERE / "profile-1.toml", "c736166df565f5eb"),
        (HERE / "calibrated-1.toml", "e598047f2f42f92e"),
        (HERE / "calibrated-2.toml", "97e9d9ea9353993e"),
        ("epoxy-3mm", "4675c6e041487793"),
        ("epoxy-cube", "5a10f5a959a947ee"),
    ],
)
def test_a_stored_profile_keeps_its_hash(source, released):
    assert Inspector(load_profile(source)).profile_hash == released


def test_a_stored_profile_keeps_its_hash_with_the_files_that_it_names(tmp_path):
    times, mean = np.array([0, 0.5, 1.0]), np.ones((3, 2, 4), np.float32)
    np.savez_compressed(tmp_path / "b.npz", format=1, times_s=times, mean_k=mean, parts=5)
    document = changed(PLATE, measurement={"baseline": "b.npz"}, classifier={"model": "default"})
    assert Inspector(load_profile(write_profile(tmp_path / "p.toml", document))).profile_hash == "1a85b4ebc428f652"


def test_journal_1(tmp_path):
    sqlite3.connect(tmp_path / "journal.sqlite").executescript((HERE / "journal-1.sql").read_text()).connection.close()
    with Rig(tmp_path).journal as journal:
        results = [(result["seq"], result["part"], result["verdict"]) for result in journal.after(0)]
    assert results == [(1, "A-1", "pass"), (2, "A-2", "invalid")]


def test_baseline_1(tmp_path):
    times, mean = np.array([0, 0.5, 1.0]), np.ones((3, 2, 4), np.float32)
    np.savez_compressed(tmp_path / "b.npz", format=1, times_s=times, mean_k=mean, parts=5)
    baseline = load_baseline(tmp_path / "b.npz")
    assert (baseline.times_s.tolist(), baseline.shape, baseline.parts) == ([0, 0.5, 1], (2, 4), 5)


def test_archive_1():
    evidence = Evidence.load(HERE / "archive-1.npz")
    (was,), (now,) = evidence.result["indications"], evidence.judge(Inspector(evidence.profile)).indications
    np.testing.assert_allclose(now.position_mm, [was["x_mm"], was["y_mm"], was["z_mm"]], atol=0.05)


def test_station_1():
    settings = load_settings(HERE / "station-1.toml")
    stored = json.loads(settings.model_dump_json(exclude_unset=True).replace(json.dumps(f"{HERE}/")[1:-1], ""))
    assert stored == read_toml(HERE / "station-1.toml")


def test_users_1():
    assert read_users(HERE / "users-1.json")["plc"].fits("old-secret")


@pytest.mark.parametrize("suffix", ["h5", "npz"])
def test_recording_1(suffix):
    recording = read_recording(HERE / f"recording-1.{suffix}")
    assert np.array_equal(list(recording.frames), np.arange(24).reshape(2, 3, 4))
    assert (recording.times_s.tolist(), recording.kelvin_per_count) == ([0, 0.5], 0.01)


def test_calibrated_profile_1_and_its_verifications_1(tmp_path):
    profile = load_profile(HERE / "calibrated-1.toml")
    assert (profile.calibration.cube.name, len(profile.calibration.faces)) == ("epoxy-15mm", 3)
    shutil.copy(HERE / "verifications-1.jsonl", tmp_path / "verifications.jsonl")
    assert "Temperature rise" in Verifications(tmp_path).failure(profile)


def test_certificate_1_gives_the_figures_of_calibrated_profile_1():
    profile = load_profile(HERE / "calibrated-1.toml")
    assert (dict(profile.calibration.certified)["camera.pixel_mm"], edits(profile)) == ("0.21499", [])


def test_calibrated_profile_2_and_its_verifications_2(tmp_path):
    profile = load_profile(HERE / "calibrated-2.toml")
    assert (profile.calibration.is_sealed, edits(profile)) == (True, [])
    shutil.copy(HERE / "verifications-2.jsonl", tmp_path / "verifications.jsonl")
    (check,) = Verifications(tmp_path).all()
    assert (check["settings"], len(check["noise_prints"])) == (dict(profile.calibration.settings), 1)


def test_what_the_line_left_open_in_journal_1(tmp_path):
    with Journal(tmp_path) as journal:
        journal.remember(json.loads((HERE / "memory-1-line.json").read_text()))
    with (rig := Rig(tmp_path)).journal:
        rig.send(stream("cold"))
        rig.ask("generator", "modbus", fault=False)
        rig.send(stream("late", part="A-1") + stream("anew", part="A-2"))
        rig.wait(9)
        rig.ask("trigger", "opcua", measurement="held", profile="small")
        rig.send(stream("frames"))
    assert [outcome[2] for outcome in rig.outcomes] == ["not_heated", "superseded", "superseded", "late_trigger"]


def test_messages_in_journal_1(tmp_path):
    with Journal(tmp_path) as journal:
        journal.remember(json.loads((HERE / "memory-1.json").read_text()))
    with (rig := Rig(tmp_path)).journal:
        status = rig.ask("status")
    assert (status["state"], status["profile"], status["messages"][0]["acknowledged"]) == ("halted", "small", True)
