"""Frames that cannot be shown to be a trigger's own, and the generator's fault."""

from dataclasses import replace

import pytest

from edge.station.inputs.messages import End
from tests.station.quick import film
from tests.station.rig import faces


def verdicts(cell):
    return [result["verdict"] for result in cell.journal.after(0)]


@pytest.mark.parametrize("name", ["", "7"])
def test_frames_that_lag_by_one_part_pass_none_until_a_reset(cell, name):
    cell.ask("trigger", part="7")
    cell.wait(3600)
    for n in range(3):
        cell.restart()
        cell.ask("trigger", part="7")
        cell.send(film(f"late{n}", name))
    cell.ask("reset")
    cell.ask("trigger", part="7")
    cell.send(film("own", name))
    assert verdicts(cell) == ["invalid"] * 4 + ["pass"]


@pytest.mark.parametrize(("waited_s", "verdict"), [(20, "invalid"), (400, "pass")])
def test_a_reset_does_not_declare_frames_lost_at_once(cell, waited_s, verdict):
    cell.ask("trigger", part="A")
    cell.ask("halt")
    cell.wait(waited_s)
    cell.ask("reset")
    cell.send(film("a", "A"))
    assert verdicts(cell) == ["invalid", verdict]


def test_an_end_without_its_start_is_the_open_triggers_and_leaves_late_frames_in_doubt(cell):
    cell.ask("trigger", part="7")
    cell.ask("abort")
    cell.ask("trigger", part="7")
    cell.send([End("second", part="7")])
    cell.ask("trigger", part="7")
    cell.send(film("first", "7"))
    assert [outcome[2] for outcome in cell.outcomes] == ["aborted", "interrupted", "superseded"]


@pytest.mark.parametrize(
    ("keys", "outcome"),
    [({"trigger": "b"}, ("pass",)), ({"part": "B"}, ("pass",)), ({}, ("invalid", "superseded"))],
)
def test_the_end_of_a_part_that_a_restart_cut_off_is_not_the_next_triggers(cell, keys, outcome):
    """Frames that name neither their trigger nor their part may still be the first part's."""
    cell.ask("trigger", measurement="a", part="A")
    cell.restart()
    cell.ask("trigger", measurement="b", part="B")
    cell.send(film("a-frames", trigger="a")[20:] + film("b-frames", **keys))
    assert cell.outcomes == [("a", "invalid", "interrupted"), ("b", *outcome)]


def test_frames_for_a_trigger_whose_id_has_come_again(cell):
    for name in "AB":
        cell.ask("abort")
        cell.ask("trigger", measurement="7", part=name)
    cell.send(film("a", trigger="7"))
    assert verdicts(cell) == ["invalid", "invalid"]


def test_each_face_of_a_trigger_is_awaited(rig):
    first, *late = ([replace(start, part=""), *rest] for start, *rest in faces()[0])
    rig.ask("trigger", part="block", profile="cube")
    rig.send(first)
    rig.ask("abort")
    rig.ask("trigger", part="next", profile="cube")
    start, *rest = faces("def")[0][0]
    rig.send([*late[0], *late[1], replace(start, part=""), *rest])
    assert [outcome[1:] for outcome in rig.outcomes] == [("invalid", "aborted"), ("invalid", "superseded")]


def test_a_generator_fault_outlives_a_restart_and_only_its_link_ends_it(cell):
    cell.write(4)
    cell.ask("generator", "opcua", fault=True)
    cell.restart()
    for n, clear in enumerate(("zeromq", "opcua")):
        cell.ask("generator", clear, fault=False)
        cell.send(film(f"cold{n}"))
    cell.write(0)
    cell.send(film("heated"))
    assert [outcome[1:] for outcome in cell.outcomes] == [("invalid", "not_heated")] * 2 + [("pass",)]
