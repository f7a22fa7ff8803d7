"""Thresholds from good parts."""

import json
import tomllib

import numpy as np
import pytest
from scipy import stats

from calibration.qualification.new_profile import write_with_threshold
from calibration.qualification.tails import Tail, counted_level, parts_needed
from edge.cli.main import main
from edge.profiles.loading import load_profile
from edge.recordings.numpy_files import write_npz
from edge.simulation.specimen import Bead
from tests.parts import PLATE, SMALL, changed, filmed, write_profile

COARSE = changed(SMALL, camera={"pixel_mm": 0.6, "frame_rate_hz": 2})


def test_counting_takes_enough_parts():
    assert parts_needed(0.01) == 299
    assert [counted_level(np.arange(n), 0.01) for n in (298, 299, 472, 473)] == [None, 298, 471, 471]


def test_the_tail_agrees_with_scipy_and_its_bound_covers():
    law, rng = stats.gumbel_r(5, 2), np.random.default_rng(0)
    squares = np.maximum(law.rvs(60, rng), 4)
    tail = Tail.fit(np.sqrt(squares), 2)
    known = stats.CensoredData(squares[squares > 4], left=squares[squares == 4])
    assert (tail.location, tail.scale) == pytest.approx(stats.gumbel_r.fit(known), rel=1e-3)
    bounds = np.array([Tail.fit(np.sqrt(np.maximum(law.rvs(30, rng), 4)), 2).bound(1e-3) for _ in range(60)])
    assert np.mean(law.sf(bounds**2) <= 1e-3) >= 0.9
    assert np.median(bounds) < 1.2 * np.sqrt(law.isf(1e-3))


@pytest.fixture
def study(tmp_path, capsys):
    def part(seed, snr):
        frames, times, truth = filmed([Bead(9, 9, 3)] if snr else [], COARSE, (32, 32), seed=seed, snr=snr)
        write_npz(tmp_path / f"{seed}.npz", frames, times, truth)
        return str(tmp_path / f"{seed}.npz")

    def run(snrs, fresh=(), document=COARSE):
        words = ["qualify", "threshold", *map(part, range(99), snrs), "--rate", "1%", "--json"]
        words += ["--check", *map(part, range(100, 199), fresh)] * bool(fresh)
        words += ["--profile", str(write_profile(tmp_path / "old.toml", document)), "--out", str(tmp_path / "new.toml")]
        return main(words), json.loads(capsys.readouterr().out or "null")

    return run


def test_blemishes_in_good_parts_raise_the_threshold(study, tmp_path):
    sensitive = changed(COARSE, measurement={"clutter_k": 1e-4, "threshold": 3})
    code, found = study([0.3] * 9, [0.3] * 6, sensitive)
    assert (code, found["extrapolated"], found["simulated"], found["fresh"]["pass"]) == (0, True, True, 6)
    assert load_profile(tmp_path / "new.toml").measurement.threshold == found["threshold"] > 5
    assert load_profile(tmp_path / "old.toml").measurement.threshold == 3
    old = [
        main(["inspect", str(tmp_path / f"{n}.npz"), "--profile", str(tmp_path / "old.toml")]) for n in range(100, 106)
    ]
    assert 0 not in old and old.count(1) >= 3, "at the very limit, a peak that no bead explains is only a doubt"


def test_no_profile_is_written_from_doubtful_parts(study, tmp_path):
    assert "too few" in study([0.3] * 3)[1]["problems"][0]
    assert "1.npz" in study([0.3, 20])[1]["problems"][0]
    code, found = study([0.3] * 8, [0, 20, 20], changed(COARSE, measurement={"clutter_k": 1e-4}))
    assert (code, found["fresh"]["fail"]) == (1, 2)
    assert not (tmp_path / "new.toml").exists()
    (tmp_path / "new.toml").write_text("mine")
    assert study([0])[0] == 2
    assert (tmp_path / "new.toml").read_text() == "mine"


def test_the_new_profile_keeps_comments_and_finds_its_baseline(tmp_path):
    old = write_profile(tmp_path / "old.toml", changed(PLATE, measurement={"baseline": "good.npz"}))
    old.write_text(f"# Line 4\n{old.read_text()}")
    (tmp_path / "new").mkdir()
    write_with_threshold(str(old), new := tmp_path / "new/new.toml", 7.5, "why")
    assert "# Line 4" in new.read_text()
    wanted = changed(PLATE, measurement={"baseline": str(tmp_path / "good.npz"), "threshold": 7.5})
    assert tomllib.loads(new.read_text()) == wanted
