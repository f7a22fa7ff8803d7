import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from calibration.teaching.good_parts import taught_before
from edge.detection.taught import taught_file
from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.inspection.measurement import Measurement
from edge.profiles.loading import load_profile

SAMPLES = [Path(__file__).with_name(f"taught-{version}.toml") for version in (1, 2)]


def verdict_on_a_taught_part(inspector, profile):
    return Measurement(inspector).judge_again([taught_before(profile, inspector)[1].face], None).verdict


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_it_keeps_its_hash_its_parts_and_their_verdict(sample):
    inspector, before = Inspector(profile := load_profile(sample)), sample.with_suffix(".npz").read_bytes()
    assert inspector.profile_hash == re.search(r"hash (\w+)", sample.read_text())[1]
    assert tuple(part.name for part in taught_before(profile, inspector)) == profile.taught.parts
    assert verdict_on_a_taught_part(inspector, profile) == "pass"
    assert sample.with_suffix(".npz").read_bytes() == before


def test_format_1_is_learnt_again_once_and_format_2_never(monkeypatch):
    Inspector(load_profile(SAMPLES[0])).prepare()
    monkeypatch.setattr(taught_file, "learn", None)
    references = [Inspector(load_profile(sample)).detector.taught.reference for sample in SAMPLES]
    assert references[0].inserts == pytest.approx(references[1].inserts, rel=0.05, abs=0.3)


def edited(folder, old, new):
    shutil.copy(SAMPLES[1].with_suffix(".npz"), folder)
    (path := folder / "line.toml").write_text(SAMPLES[1].read_text().replace(old, new))
    return load_profile(path)


def test_other_depths_are_learnt_from_the_parts_in_the_file(tmp_path):
    profile = edited(tmp_path, "1.5, 6", "1.5, 5.5")
    assert profile.measurement.depth_mm == (1.5, 5.5)
    reference = Inspector(profile).detector.taught.reference
    assert reference.searched[-1] == pytest.approx(5.5)


def test_a_file_that_is_not_what_its_name_says_is_refused(tmp_path):
    shutil.copy(SAMPLES[1].with_suffix(".npz"), tmp_path / "line.taught-0123456789ab.npz")
    with pytest.raises(InputError, match="damaged or replaced"):
        Inspector(edited(tmp_path, "taught-2.npz", "line.taught-0123456789ab.npz"))


@pytest.mark.parametrize("name", ["judged", "rings", "spreads", "heats"])
def test_a_file_whose_arrays_do_not_fit_is_refused(tmp_path, name):
    profile = edited(tmp_path, "", "")
    arrays = dict(np.load(profile.taught.file))
    np.savez(profile.taught.file, **arrays | {name: 0 * arrays[name] if name == "spreads" else arrays[name][..., 1:]})
    with pytest.raises(InputError, match="do not fit each other"):
        Inspector(profile)
