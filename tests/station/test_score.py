"""The score's way from the detector into the result, and what its trend tells the operator."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from edge.inspection.inspector import Inspector
from edge.inspection.result import published_score
from edge.profiles.loading import parse_profile
from edge.station.alarms.score_trend import ScoreTrend
from tests.parts import SMALL, changed, filmed, judged
from tests.station.quick import Cell, film
from tests.station.rig import Rig, stream
from tests.station.test_commands import codes
from tests.station.test_messages import changes


@pytest.fixture
def scoring(monkeypatch):
    """The detectors find what they do, but give the score that the test has appended last."""
    scores, detect = [], Inspector.detect
    monkeypatch.setattr(Inspector, "detect", lambda *words: replace(detect(*words), score=scores[-1]))
    return scores


def run(cell, scoring, scores, hot=False):
    for score in scores:
        scoring.append(score)
        cell.send(film(str(len(scoring)), hot=hot))


def passed(score, profile="a", version=1):
    return {"verdict": "pass", "score": score, "profile": profile, "profile_hash": f"{profile}{version}"}


@pytest.mark.parametrize(
    ("score", "published"),
    [(0.99996, 0.999), (1.0004, 1), (np.float32(0.625), 0.625), (math.inf, 1e6), (math.nan, None), (None, None)],
)
def test_a_published_score_is_plain_json_on_the_same_side_of_the_limit(score, published):
    assert json.loads(json.dumps(published_score(score), allow_nan=False)) == published


def test_a_result_has_the_detectors_score_unless_nothing_was_searched(scoring):
    scoring.append(0.4375)
    frames, times, _ = filmed()
    assert judged(frames, times)["score"] == 0.437
    assert judged(frames[:3], times[:3])["score"] is None


def test_a_part_that_is_aborted_during_its_verdict_has_no_score(tmp_path, scoring):
    with Cell(tmp_path) as cell:
        scoring.append(0.5)
        cell.rig.in_step = False
        cell.send(film("a"))
        cell.ask("abort")
        cell.station.worker.wait()
        assert [(each["verdict"], each["score"]) for each in cell.topic("result")] == [("invalid", None)]


def test_the_message_comes_while_parts_still_pass_and_outlives_a_restart(tmp_path, scoring):
    with Cell(tmp_path) as cell:
        run(cell, scoring, [0.5] * 10 + [0.95] * 5)
        assert "score_rising" not in codes(cell)
        run(cell, scoring, [0.95])
        assert "score_rising" in codes(cell) and {outcome[1] for outcome in cell.outcomes} == {"pass"}
        cell.restart()
        run(cell, scoring, [0.95])
        cell.wait(6)
        assert "score_rising" in codes(cell)
        run(cell, scoring, [0.85] * 10)
        cell.wait(6)
        assert "score_rising" in codes(cell), "it does not chatter near its limit"
        run(cell, scoring, [0.5] * 10)
        cell.wait(6)
        assert "score_rising" not in codes(cell)


def test_neither_bad_parts_nor_one_close_pass_raise_it(tmp_path, scoring):
    with Cell(tmp_path) as cell:
        run(cell, scoring, [0.5] * 10 + [0.99])
        run(cell, scoring, [0.99, 7] * 10, hot=True)
        assert cell.outcomes[-1][1] == "fail" and changes(cell, "score_rising") == []
        assert list(cell.station.score_trend.levels.values()) == [0.5]


def test_the_message_names_the_one_profile_of_a_mixed_line_that_is_close(tmp_path, scoring):
    inspectors = [Inspector(parse_profile(changed(SMALL, name=name))) for name in ("close", "sound")]
    with (rig := Rig(tmp_path, inspectors)).journal:
        for n, (name, score) in enumerate([("close", 0.9375), ("sound", 0.25)] * 11):
            scoring.append(score)
            rig.send(stream(str(n), profile=name))
            rig.wait(6)
        (message,) = (each for each in rig.ask("status")["messages"] if each["code"] == "score_rising")
        assert (
            changes(rig, "score_rising") == ["raised"] and "'close' the parts that pass score 0.94" in message["text"]
        )
        assert rig.station.score_trend.levels == {"close": 0.937, "sound": 0.25}


def test_a_profile_that_is_taught_again_starts_afresh():
    trend = ScoreTrend([passed(0.95)] * 10)
    assert trend.levels == {"a": 0.95}
    trend.add(newer := passed(0.25, version=2))
    assert (trend.levels, trend.of(newer), trend.of(passed(0.95))) == ({}, None, None)


def test_results_without_a_score_and_the_scores_of_excused_objects_do_not_count():
    older = {key: value for key, value in passed(None).items() if key != "score"}
    assert ScoreTrend([passed(0.5)] * 10 + [older, passed(None), passed(12)] * 10).levels == {"a": 0.5}


def warnings(levels, scatter, seed):
    """For each part: whether it failed, and whether a warning stood after it. A maximum follows Gumbel's law."""
    maxima = np.random.default_rng(seed).gumbel(math.log(math.log(2)), size=len(levels))
    scores, trend, warned = levels + scatter * maxima * math.sqrt(6) / math.pi, ScoreTrend([]), []
    for result in map(passed, scores):
        trend.add(result)
        warned.append(bool((recent := trend.of(result)) and recent.reach > 1))
    return scores >= 1, np.array(warned)


def test_a_drift_is_mostly_told_before_the_first_good_part_fails():
    levels = np.r_[np.full(40, 0.5), np.linspace(0.5, 1, 300)]
    runs = (warnings(levels, 0.05, seed) for seed in range(100))
    assert sum(warned[: failed.argmax()].any() for failed, warned in runs) >= 85


@pytest.mark.parametrize(("level", "scatter"), [(0.4, 0.08), (0.7, 0.04)])
def test_a_steady_line_gets_no_warning(level, scatter):
    assert not warnings(np.full(2000, level), scatter, 0)[1].any()
