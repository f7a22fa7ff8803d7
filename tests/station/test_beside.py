"""Verdicts and early looks take their time, here until the test lets the worker go on."""

import gc
import os
import sys
import threading
import weakref
from contextlib import contextmanager

import pytest

from edge.detection.internal.detector import InternalDetector
from edge.links.modbus.registers import Control, Status
from edge.station import owed
from edge.station.inputs.messages import End, Garbled, Start
from edge.station.tuning import TUNING
from edge.station.worker import STALLED_S, Worker
from tests.parts import PAIR, filmed, judged
from tests.station.quick import Cell, film
from tests.station.rig import EARLY, stream
from tests.waiting import PATIENCE_S, until


@contextmanager
def held(rig):
    """What the worker is given meanwhile is done, and delivered, at the end."""
    rig, began, go_on = getattr(rig, "rig", rig), threading.Event(), threading.Event()
    rig.station.worker.hand(lambda: (began.set(), go_on.wait(PATIENCE_S)))
    assert began.wait(PATIENCE_S)
    rig.in_step = False
    try:
        yield go_on
    finally:
        go_on.set()
    rig.in_step = True
    rig.catch_up()


def triggered(cell, name, part=None, **keys):
    assert cell.ask("trigger", measurement=name, part=part or name.upper()) == {
        "ok": True,
        "measurement": name,
        "repeated": False,
    }
    cell.send(film(f"{name}-frames", trigger=name, **keys))


def flags(cell):
    status = cell.ask("status")
    return status["state"], *(key for key in ("ready", "accepts_trigger", "busy", "part_may_move") if status[key])


def release_when_waited_for(cell, go_on, monkeypatch):
    wait = cell.station.worker.wait
    monkeypatch.setattr(cell.station.worker, "wait", lambda *timeout: (go_on.set(), wait(*timeout)))


def test_the_next_part_is_triggered_and_folded_while_the_last_is_judged(cell):
    with held(cell):
        triggered(cell, "a", hot=True)
        assert flags(cell) == ("measuring", "accepts_trigger", "busy", "part_may_move")
        assert cell.ask("status")["part"] == "A" and cell.ask("status")["not_ready"] == "busy"
        cell.ask("trigger", measurement="b", part="B")
        *frames, end = film("b-frames", trigger="b")
        cell.send(frames)
        cell.wait(0)
        assert cell.topic("progress")[-1]["frames"] > 30 and flags(cell) == ("measuring", "busy")
        cell.send([end, Start("c", "C", "unknown")])
        assert cell.outcomes == []
    assert cell.outcomes == [("a", "fail", "unexpected_indication"), ("b", "pass"), ("c", "invalid", "unknown_profile")]
    assert flags(cell) == ("ready", "ready", "accepts_trigger", "part_may_move")
    assert cell.station.display.scenes == ()


def test_ready_rises_only_with_the_last_result_that_is_owed(cell):
    with held(cell):
        triggered(cell, "a")
        triggered(cell, "b")
        cell.wait(0)
    cell.wait(0)
    *before, last = cell.topic("status")
    assert not any(each["ready"] for each in before) and (last["ready"], last["last_seq"]) == (True, 2)


def test_a_part_that_is_spoilt_while_it_is_filmed_has_its_result_before_it_may_move(cell):
    cell.ask("trigger", measurement="a", part="A")
    cell.events.clear()
    cell.ask("feedback", measurement="a", excited=False)
    assert [(each["part_may_move"], each["last_seq"]) for each in cell.topic("status")] == [(True, 1)]


def test_the_status_that_shows_a_full_buffer_has_its_message(tmp_path):
    with Cell(tmp_path, result_buffer=1) as cell:
        with held(cell) as go_on:
            triggered(cell, "a")
            go_on.set()
            cell.station.worker.wait()
            cell.station.collect()
        full = next(each for each in cell.topic("status") if each["not_ready"] == "buffer_full")
        assert "result_buffer_full" in [each["code"] for each in full["messages"]]


def test_ready_falls_with_a_trigger_that_the_station_has_not_seen_yet(cell):
    cell.wait(0)
    for control in (0, Control.TRIGGER, 0):
        cell.handshake.write(200, [control], cell.now)
    assert not cell.read()[2] & (Status.READY | Status.ACCEPTS_TRIGGER | Status.PART_MAY_MOVE)


def test_the_last_two_volumes_are_kept_only_for_a_page(tmp_path):
    with Cell(tmp_path, http="127.0.0.1:0") as cell:
        for name in "abc":
            triggered(cell, name)
        cell.station.owed.finish()
        assert [scene.seq for scene in cell.station.display.scenes] == [3, 2]


def test_only_so_many_results_are_owed(cell):
    with held(cell):
        for n in range(TUNING.most_owed):
            assert cell.station.listening
            triggered(cell, f"m{n}")
        assert not cell.station.listening and cell.ask("trigger", part="X")["code"] == "busy"
        assert not cell.ask("status")["accepts_trigger"]
    assert cell.station.listening and cell.outcomes == [(f"m{n}", "pass") for n in range(TUNING.most_owed)]


def test_an_owed_result_takes_its_place_in_the_buffer(tmp_path):
    with Cell(tmp_path, result_buffer=1) as cell:
        with held(cell):
            triggered(cell, "a")
            assert cell.ask("status")["not_ready"] == cell.ask("trigger", part="B")["code"] == "busy"
        assert cell.ask("status")["not_ready"] == "buffer_full"


def test_a_part_that_is_being_judged_does_not_begin_again(cell):
    with held(cell):
        triggered(cell, "a")
        cell.send([*film("b", "B"), Start("c", "C", "unknown")])
        assert cell.ask("trigger", measurement="a", part="A")["repeated"]
        cell.send([*film("b", "B"), Start("c", "C", "unknown"), End("b", 34, part="B")])
    assert [outcome[0] for outcome in cell.outcomes] == ["a", "b", "c"]


FAULTS = {
    "feedback": ({"measurement": "a", "excited": False}, "not_heated"),
    "generator": ({"fault": True}, "not_heated"),
    "abort": ({}, "aborted"),
    "halt": ({}, "halted"),
}


@pytest.mark.parametrize("done", [False, True])
@pytest.mark.parametrize("command", FAULTS)
def test_a_fault_overrules_a_pass_that_is_not_stored_yet(cell, command, done):
    keys, reason = FAULTS[command]
    with held(cell) as go_on:
        triggered(cell, "a")
        if done:
            go_on.set()
            cell.station.worker.wait()
        stored = len(cell.outcomes)
        assert cell.ask(command, **keys)["ok"]
        status = cell.ask("status")
        assert (status["last_seq"], status["state"]) == (1, "halted" if command == "halt" else "ready")
    assert (stored, cell.outcomes) == (0, [("a", "invalid", reason)])


@pytest.mark.parametrize(("keys", "verdicts"), [({}, ["pass", "invalid"]), ({"measurement": "a"}, ["invalid"])])
def test_an_abort_after_the_next_trigger_means_the_next_part_unless_it_names_another(cell, keys, verdicts):
    with held(cell):
        triggered(cell, "a")
        cell.ask("trigger", measurement="b", part="B")
        cell.ask("abort", **keys)
    assert [outcome[1] for outcome in cell.outcomes] == verdicts


def test_a_kill_leaves_every_owed_result_in_its_order(cell):
    killed = cell.rig
    killed.in_step, go_on = False, threading.Event()
    killed.station.worker.hand(lambda: go_on.wait(PATIENCE_S))
    triggered(cell, "a")
    cell.send([Start("b", "B", "unknown")])
    cell.ask("trigger", measurement="c", part="C")
    cell.restart()
    go_on.set()
    reasons = {"a": "interrupted", "b": "unknown_profile", "c": "interrupted"}
    assert killed.outcomes == [] and cell.outcomes == [(name, "invalid", why) for name, why in reasons.items()]


@pytest.mark.parametrize("hangs", [False, True])
def test_a_stop_waits_for_verdicts_but_not_for_ever(cell, monkeypatch, hangs):
    monkeypatch.setattr(owed, "_STOPPING_S", 0 if hangs else PATIENCE_S)
    with held(cell) as go_on:
        triggered(cell, "a")
        cell.ask("trigger", measurement="b", part="B")
        if not hangs:
            release_when_waited_for(cell, go_on, monkeypatch)
        cell.station.stop()
        first = ("a", "invalid", "interrupted") if hangs else ("a", "pass")
        assert cell.outcomes == [first, ("b", "invalid", "interrupted")]
    assert len(cell.outcomes) == 2 and not cell.journal.unfinished()


def test_a_worker_that_hangs_stops_the_heartbeat(cell):
    with held(cell):
        triggered(cell, "a")
        cell.wait(STALLED_S - 1)
        beat = cell.read()[1]
        cell.wait(2)
        assert cell.read()[1] == beat
        assert cell.read()[2] & (Status.ERROR | Status.READY | Status.ACCEPTS_TRIGGER) == Status.ERROR
        assert cell.ask("status")["state"] == "error" and cell.ask("trigger", part="B")["code"] == "internal_error"
    cell.wait(0)
    assert cell.read()[1] > beat and cell.outcomes == [("a", "pass")]


def test_frames_sent_anew_cannot_overtake_the_verdict_that_bars_them(cell, monkeypatch):
    with held(cell) as go_on:
        cell.ask("trigger", measurement="a", part="A")
        cell.send([*film("few", trigger="a")[:9], End("few")])
        release_when_waited_for(cell, go_on, monkeypatch)
        cell.send(film("anew", "A"))
    assert cell.outcomes == [("a", "invalid", "too_few_frames"), ("anew", "invalid", "superseded")]


@pytest.mark.parametrize(("number", "last_seq"), [(7, 1), (8, 0)])
def test_over_modbus_a_result_newer_than_the_trigger_and_with_its_number_is_its_own(
    cell, monkeypatch, number, last_seq
):
    """The function block relies on it, after a restart of the PLC."""
    with held(cell) as go_on:
        triggered(cell, "a", part="7")
        release_when_waited_for(cell, go_on, monkeypatch)
        for control in (0, Control.TRIGGER):
            cell.write(control, 0, 0, 0, 0, 0, 0, number)
        assert cell.read()[2] & Status.TRIGGER_ACCEPTED and cell.read()[9] == last_seq


@pytest.mark.parametrize("beads", [(), PAIR])
def test_looks_that_lag_behind_the_frames_give_the_verdict_of_inspect(rig, beads):
    frames, times, _ = filmed(beads)
    with held(rig):
        rig.send(stream("a", frames, times, "early", fired=True))
        assert not rig.station.listening
    (result,), offline = rig.topic("result"), judged(frames, times, EARLY)
    assert offline["early"] and offline["verdict"] == ("fail" if beads else "pass")
    assert all(result[key] == offline[key] for key in offline.keys() - {"measurement", "part"})


@pytest.mark.parametrize(
    ("then", "outcome"),
    [
        (lambda rig: rig.wait(60), ("pass",)),  # the sender is held up, not silent
        (lambda rig: rig.send([End("a", excited=False)]), ("invalid", "not_heated")),
        (lambda rig: rig.send([Garbled("?", "a")]), ("invalid", "bad_message")),
        (lambda rig: (rig.send([End("a")]), rig.ask("abort", measurement="a")), ("invalid", "aborted")),
    ],
)
def test_a_fault_overrules_a_look_that_is_under_way(rig, then, outcome):
    with held(rig):
        rig.send(stream("a", profile="early", fired=True)[:-1])
        then(rig)
    assert rig.outcomes == [("a", *outcome)]


def test_a_look_that_raises_costs_its_part(rig, monkeypatch):
    monkeypatch.setattr(InternalDetector, "detect", lambda *_: 1 / 0)
    rig.send(stream("a", profile="early"))
    assert rig.outcomes == [("a", "invalid", "internal_error")]


def test_a_judged_part_is_freed_without_the_garbage_collector(cell):
    gc.disable()
    try:
        start, *rest = film("a", "A", hot=True)
        cell.send([start])
        accumulator = weakref.ref(cell.station.intake.part.measurement.accumulators[None])
        cell.send(rest)
        until(lambda: accumulator() is None)
    finally:
        gc.enable()
    assert cell.outcomes[0][1] == "fail"


@pytest.mark.skipif(sys.platform != "linux", reason="only there has each thread its own priority")
def test_the_worker_alone_gives_way_to_other_threads():
    before, seen, worker = os.nice(0), [], Worker(lambda: 0.0)
    worker.hand(lambda: seen.append(os.nice(0)))
    worker.wait()
    assert seen == [min(before + TUNING.nicer, 19)]
    assert os.nice(0) == before
