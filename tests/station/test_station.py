import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.detection.internal.detector import InternalDetector
from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.profiles.loading import parse_profile
from edge.station.inputs.messages import End, Frame, Garbled, Start
from edge.station.storage.journal import PAGE, Journal
from tests.parts import PAIR, SMALL, changed, filmed, worst_error_mm
from tests.station.rig import Rig, faces, stream


def test_a_start_during_a_measurement_ends_the_earlier_one(rig):
    rig.send(stream("a")[:-1] + stream("b"))
    assert rig.outcomes == [("a", "invalid", "superseded"), ("b", "pass")]


def test_a_sender_that_stalls_gets_one_result_even_if_it_goes_on(rig):
    messages = stream("a")
    rig.send(messages[:100])
    rig.wait(9)
    assert rig.station.state == "measuring"
    rig.wait(3)
    rig.send(messages[100:])
    assert (rig.outcomes, rig.station.state, [each["code"] for each in rig.topic("message")]) == (
        [("a", "invalid", "timed_out")],
        "ready",
        ["timed_out"],
    )


def test_each_thing_that_a_sender_gets_wrong_has_its_reason(rig):
    short, garbled = stream("short"), stream("garbled")
    short[50] = short[50]._replace(pixels=b"xy")
    garbled[50] = Garbled("t is missing", "garbled")
    rig.send(stream("unknown", profile="other") + stream("cold", excited=False) + short + garbled)
    rig.send(
        [
            Start("faulty", "p", "small", fault="no shape"),
            Start("huge", "p", "small", (9000, 9000), np.dtype("u2")),
            End("huge"),
        ]
    )
    assert [outcome[2] for outcome in rig.outcomes] == [
        "unknown_profile",
        "not_heated",
        "bad_message",
        "bad_message",
        "bad_message",
        "wrong_shape",
    ]


def test_strays_and_a_repeated_frame_do_not_disturb_a_measurement(rig):
    messages = stream("a")
    rig.send([*messages[:50], *stream("stray")[1:9], Garbled("not JSON"), *messages[49:]])
    assert rig.outcomes == [("a", "pass")]
    assert [message["code"] for message in rig.topic("message")] == ["stray_frames", "bad_message"]


def test_a_bug_costs_one_part_and_not_the_station(rig, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(InternalDetector, "detect", lambda *_: 1 / 0)
        rig.send(stream("a"))
    rig.send(stream("b"))
    assert rig.outcomes == [("a", "invalid", "internal_error"), ("b", "pass")]


def test_results_wait_unpublished_while_the_journal_cannot_be_written(rig):
    other = sqlite3.connect(rig.journal.path, isolation_level=None)
    other.execute("BEGIN IMMEDIATE")
    rig.send(stream("a"))
    assert (rig.outcomes, rig.station.state) == ([], "error")
    other.close()
    rig.wait(2)
    assert (rig.outcomes, rig.station.state) == ([("a", "pass")], "ready")


def test_an_early_verdict_is_the_only_one_and_progress_tells_what_is_known(rig):
    for message in stream("a", *filmed(PAIR)[:2], profile="early"):
        rig.send([message])
        rig.wait(0.01)
    (result,) = rig.topic("result")
    assert (result["verdict"], result["early"], rig.station.state) == ("fail", True, "ready")
    assert rig.topic("progress")[-1]["indications"] and rig.topic("progress")[-1]["measured_s"] < result["measured_s"]


def test_a_part_passes_early_only_with_the_generators_feedback(rig):
    rig.send(stream("unproven", profile="early", excited=False) + stream("proven", profile="early", fired=True))
    assert rig.outcomes == [("unproven", "invalid", "not_heated"), ("proven", "pass")]
    assert rig.topic("result")[1]["early"]


@pytest.mark.parametrize("how", ["in turn", "in turn under one id", "at once"])
def test_the_faces_of_one_part_give_one_result(rig, how):
    streams, truth = faces("aaa" if "one id" in how else "abc")
    groups = zip(*streams, strict=True) if how == "at once" else streams
    rig.send(message for group in groups for message in group)
    (result,) = rig.topic("result")
    assert worst_error_mm(result, truth) < 0.3
    assert result["measurements"] == (["a"] if "one id" in how else ["a", "b", "c"])


@pytest.mark.parametrize("then", [lambda rig: rig.wait(301), lambda rig: rig.send(stream("next"))])
def test_a_face_that_never_comes_makes_the_part_invalid(rig, then):
    rig.send(faces()[0][0] + faces()[0][1])
    rig.wait(200)
    assert rig.outcomes == []
    then(rig)
    assert rig.outcomes[0] == ("a", "invalid", "missing_face")


@pytest.mark.parametrize("mishap", ["stall", "restart", "unknown profile"])
def test_a_part_cut_short_between_its_faces_still_gets_only_one_result(tmp_path, mishap):
    rig, (first, *others) = Rig(tmp_path), faces()[0]
    if mishap == "unknown profile":
        first, *others = ([replace(start, profile="cbue"), *rest] for start, *rest in (first, *others))
    rig.send(first[:20])
    rig.wait(20 * (mishap == "stall"))
    if mishap == "restart":
        rig.journal.close()
        rig = Rig(tmp_path)
    with rig.journal:
        rig.send(message for messages in others for message in messages)
        assert (rig.journal.last_seq, rig.station.state) == (1, "ready")
        rig.send(message for messages in faces("def")[0] for message in messages)
        assert rig.outcomes[-1][:2] == ("d", "fail"), "measured again, it is judged"


def test_a_part_that_is_tried_again_from_its_missing_face_is_judged_in_the_end(rig):
    for ids, order in (("abc", (0, 1)), ("def", (2, 0, 1)), ("ghi", (2, 0, 1))):
        rig.send(message for n in order for message in faces(ids)[0][n])
        rig.wait(301)
    assert [outcome[1] for outcome in rig.outcomes] == ["invalid", "invalid", "fail"]


def test_starts_that_are_still_queued_at_a_stop_get_their_results(rig):
    rig.station.stop(stream("a") + stream("b"))
    assert rig.outcomes == [("a", "invalid", "interrupted"), ("b", "invalid", "interrupted")]


@given(st.lists(st.sampled_from(["start", "unknown", "frame", "end", "garbage", "wait", "die", "stop"]), max_size=14))
def test_every_start_gets_exactly_one_result(tmp_path_factory, steps):
    folder = tmp_path_factory.mktemp("state")
    rig, started = Rig(folder), []
    for n, step in enumerate([*steps, "die"]):
        last = started[-1] if started else "nobody"
        if step in ("start", "unknown"):
            started.append(f"m{n}")
            rig.send([Start(f"m{n}", "p", "small" if step == "start" else "?", (4, 4), np.dtype("u2"))])
        elif step in ("die", "stop"):
            if step == "stop":
                rig.station.stop()
            rig.journal.close()
            rig = Rig(folder)
        elif step == "wait":
            rig.wait(20)
        else:
            rig.send(
                [{"frame": Frame(last, n, n / 8, bytes(32)), "end": End(last), "garbage": Garbled("?", last)}[step]]
            )
    with rig.journal:
        stored = [(result["seq"], result["measurement"], result["verdict"]) for result in rig.journal.after(0)]
    assert stored == [(n, name, "invalid") for n, name in enumerate(started, 1)]


def test_results_come_in_pages(rig):
    for _ in range(PAGE + 3):
        rig.journal.store({"format": 1}, None)
    assert [len(rig.journal.after(seq)) for seq in (0, PAGE, 10**30)] == [PAGE, 3, 0]


def test_a_second_daemon_on_the_folder_is_refused(rig):
    with pytest.raises(InputError, match="another thermosaft daemon"):
        Journal(rig.journal.path.parent)


def test_a_damaged_or_newer_journal_is_refused_and_left_alone(tmp_path):
    (tmp_path / "journal.sqlite").write_bytes(b"precious" * 100)
    with pytest.raises(InputError, match="not a database"):
        Journal(tmp_path)
    assert (tmp_path / "journal.sqlite").read_bytes() == b"precious" * 100
    (tmp_path / "journal.sqlite").unlink()
    sqlite3.connect(tmp_path / "journal.sqlite").execute("PRAGMA user_version = 99").connection.close()
    with pytest.raises(InputError, match="format 99"):
        Journal(tmp_path)


def test_frames_that_come_together_are_taken_as_if_each_came_alone(tmp_path):
    frames, times, _ = filmed(PAIR)
    start, *body, end = stream("a", frames, times)
    body[50:50] = [body[49], Frame("other", 0, 0.1, bytes(8))]
    alone, together = Rig(tmp_path / "alone"), Rig(tmp_path / "together")
    with alone.journal, together.journal:
        alone.send([start, *body, end])
        together.send([start])
        for first in range(0, len(body), 7):
            together.station.take_frames(body[first : first + 7])
        together.send([end])
    assert together.outcomes == [("a", "fail", "unexpected_indication")]
    assert together.topic("result")[0] | {"time": ""} == alone.topic("result")[0] | {"time": ""}
    assert [each["code"] for each in together.topic("message")] == ["stray_frames"]


@pytest.mark.parametrize(("view", "prepared"), [({}, 1), ({"rows": [0, 500]}, 0)])
def test_after_a_restart_the_last_size_of_frames_is_prepared_for_if_it_still_suits(tmp_path, view, prepared):
    before = Rig(tmp_path)
    with before.journal:
        before.send(stream("a"))
        before.wait(1)
    inspector = Inspector(parse_profile(changed(SMALL, view=view)))
    after = Rig(tmp_path, [inspector])
    with after.journal:
        store = after.station.profile_store
        store.prepare(store.inspectors)
        store._coming.result()
        assert inspector.detector._views.cache_info().currsize == prepared
