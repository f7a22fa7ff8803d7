"""A trigger that was held up on its way passes no part, on any link."""

import re
import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest
import zmq

import edge
from edge.inspection.inspector import Inspector
from edge.links.endpoints import Endpoints
from edge.links.zeromq import ZeroMqLink
from edge.profiles.loading import parse_profile
from edge.station.settings import Security
from edge.station.time_zero import tolerated_s
from tests.parts import changed
from tests.station.quick import INSPECTOR, QUICK, film
from tests.waiting import PATIENCE_S, until

PASS, LATE = ("pass",), ("invalid", "late_trigger")
TRIGGER, RESET = 1, 32
BEATS = count(1)


def test_what_is_tolerated_hides_no_defect_and_a_few_times_as_much_does(cell):
    limit_s = tolerated_s(INSPECTOR)
    cell.send(film("a", hot=True, late_s=limit_s) + film("b", hot=True, late_s=4 * limit_s))
    assert [outcome[1] for outcome in cell.outcomes] == ["fail", "pass"]
    slower = changed(QUICK, material={"diffusivity_mm2_s": 1.0}, measurement={"duration_s": 5})
    assert tolerated_s(Inspector(parse_profile(slower))) == pytest.approx(10 * limit_s)


def cycle(cell, *pauses_s, control=0, beating=True, reading=True):
    for pause_s in pauses_s:
        cell.wait(pause_s)
        cell.write(control, next(BEATS) * beating)
        if reading:
            cell.read()


@pytest.mark.parametrize("beating", [True, False])
@pytest.mark.parametrize(
    ("pauses_s", "outcome"),
    [
        ((0.01,), PASS),
        ((0.3,), LATE),
        ((0.3, 0.001), LATE),  # the write before the trigger's was held up
        ((0.3, 0, 0, 0, 0), LATE),  # several were, and come at once
        ((0.3, 0.01, 0.01), PASS),
    ],
)
def test_a_gap_in_cyclic_writes(cell, beating, pauses_s, outcome):
    cycle(cell, *[0.01] * 12, *pauses_s[:-1], beating=beating)
    cycle(cell, pauses_s[-1], control=TRIGGER, beating=beating)
    assert cell.serve("a") == outcome


@pytest.mark.parametrize(("pause_s", "outcome"), [(0.1, PASS), (0.3, LATE)])
def test_slow_answers_before_ready_rose_are_no_gap_but_an_outage_is(cell, pause_s, outcome):
    cell.send((before := film("before"))[:-1])
    cycle(cell, 0.01, 0.01)
    cell.send(before[-1:])
    cycle(cell, pause_s)
    cycle(cell, 0.01, control=TRIGGER)
    assert cell.serve("a") == outcome


def test_a_hand_takes_its_time_also_after_a_controller_has_gone(cell):
    for name in "ab":
        cell.write(0, 0)
        cell.wait(30)
        cell.write(TRIGGER)
        assert cell.serve(name) == PASS
        cycle(cell, *[0.01] * 12)
        cell.write(0, 0)
        for _ in range(30):
            cell.wait(0.25)
        cell.write(RESET)


def beat(cell, link, *pauses_s):
    for pause_s in pauses_s:
        cell.wait(pause_s)
        cell.ask("heartbeat", link, count=next(BEATS))


@pytest.mark.parametrize(
    ("pauses_s", "link", "outcome"),
    [
        ([0.02] * 9 + [0.03], "opcua", PASS),
        ([1] * 9 + [0.9], "opcua", PASS),  # a slow heartbeat has no gap
        ([0.02] * 9 + [0.3], "opcua", LATE),
        ([0.02] * 9 + [0.3], "zeromq", PASS),
        ([0.02] * 9 + [0.3] + [0.02] * 9, "opcua", LATE),  # the heartbeat came back first
        ([0.02] * 9 + [0.3] + [0.02] * 20, "opcua", PASS),
        ([0.02] * 9 + [3600] + [0.25] * 30, "opcua", PASS),
    ],
)
def test_a_gap_in_the_heartbeat_of_the_triggers_link(cell, pauses_s, link, outcome):
    beat(cell, "opcua", *pauses_s[:-1])
    cell.wait(pauses_s[-1])
    cell.ask("trigger", link)
    assert cell.serve("a") == outcome


def test_a_heartbeat_is_missed_after_a_restart_too(cell):
    beat(cell, "zeromq", 0.02, 0.02, 0.02)
    cell.restart()
    cell.wait(2)
    cell.ask("trigger")
    assert cell.serve("a") == LATE


def test_a_senders_doubt_counts_too(cell):
    cell.ask("trigger", measurement="t")
    start, *rest = film("a", trigger="t")
    cell.send([replace(start, doubt_s=0.3), *rest])
    assert cell.outcomes == [("t", *LATE)]


def test_a_trigger_that_lay_unread_in_its_socket(cell):
    with ZeroMqLink(Endpoints(*["tcp://127.0.0.1:*"] * 3), Security(), False) as link, zmq.Context() as context:
        with context.socket(zmq.REQ) as plc:
            plc.connect(link.endpoints.commands)
            plc.send_json({"command": "trigger"})
            assert link._commands.poll(1000 * PATIENCE_S)
            time.sleep(2 * tolerated_s(INSPECTOR))  # as if a verdict were being worked out
            until(lambda: link.step(cell.station, cell.queue) or plc.poll(0))
        assert cell.serve("a") == LATE


def test_station_and_links_keep_to_the_one_fine_clock():
    """On Windows before Python 3.13 the other steps by 15.6 ms, and the two count from different moments."""
    sources = [path for name in ("station", "links") for path in (Path(edge.__file__).parent / name).rglob("*.py")]
    coarse = [path.name for path in sources if re.search(r"(time\.|import .*)monotonic", path.read_text("utf-8"))]
    assert sources and not coarse, "use time.perf_counter"
