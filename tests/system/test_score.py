"""A real daemon shows its journal's scores on every link, beside results that have none."""

import csv
import io
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from edge.cli.main import main
from edge.links.local_daemon import LocalDaemon
from edge.reports.table import result_table
from edge.station.storage.journal import Journal
from tests.parts import SMALL, write_profile
from tests.reports.test_results import journal_of, stored
from tests.system.test_page import fetch, seen, shows
from tests.system.test_released_controllers import Modbus, OpcUa
from tests.waiting import START_S, until


def result(seq, verdict, **keys):
    fields = {key: value for key, value in stored(seq).items() if key != "score"}
    return fields | {"verdict": verdict, "profile": "a", "part": str(seq)} | keys


OLDER, UNSEARCHED, BAD = result(1, "pass"), result(2, "invalid", score=None), result(3, "fail", score=85.5)
RESULTS = [OLDER, UNSEARCHED, BAD, *(result(seq, "pass", score=0.625) for seq in range(4, 14))]


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    folder = journal_of(tmp_path_factory.mktemp("scores") / "state", RESULTS)
    with Journal(folder) as journal:
        journal.remember({"acknowledged": 0})
    return folder


@pytest.fixture(scope="module")
def daemon(state):
    options = [word for link in ("modbus", "opcua", "http") for word in (f"--{link}", "127.0.0.1:0")]
    profile = write_profile(state.parent / "small.toml", SMALL)
    with LocalDaemon([profile], state, *options) as daemon, daemon.client() as client:
        client.wait_ready(START_S)
        yield daemon


def test_modbus_and_opc_ua(daemon):
    shown = []
    with closing(Modbus(daemon)) as modbus, closing(OpcUa(daemon)) as opcua:
        nodes = [opcua.client.get_node(f"ns=2;s=Station.Result{name}") for name in ("Score", "HasScore")]
        for seq in range(1, 5):
            until(lambda seq=seq: modbus.read().seq == opcua.read().seq == seq)
            shown.append((*modbus.registers()[21:25], *opcua.client.read_values(nodes)))
            modbus.acknowledge(seq)
    assert shown == [
        (0, 0, 0, 1, 0, False),
        (0, 0, 0, 2, 0, False),
        (32_767, 1, 0, 3, 85.5, True),
        (625, 1, 0, 4, 0.625, True),
    ]


def test_metrics(daemon):
    families = text_string_to_metric_families(fetch(daemon, "/metrics")[1].decode())
    figures = {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
    assert figures["thermosaft_score",] == figures["thermosaft_score_trend", "a"] == 0.625


def test_the_page(daemon, browser):
    browser.get(f"http://{daemon.addresses['http']}/")
    shows(browser, "#shown", "Score 0.625 (limit 1.000)")
    assert seen(browser, "#list button:nth-last-child(3) .score") == "85.500"
    browser.execute_script("document.querySelector('#list button:last-child').click()")
    shows(browser, "#shown", "Earlier part")
    assert "Score" not in seen(browser, "#shown") and seen(browser, "#list button:last-child .score") == ""
    assert browser.get_log("browser") == []


def test_results_as_text_and_as_csv(state, capsys):
    def printed(*words):
        assert main(["results", "--state", str(state), *words]) == 0
        return capsys.readouterr().out

    head, *lines = printed().splitlines()
    end = head.index("score") + len("score")
    assert [line[end - 6 : end].strip() for line in lines[:4]] == ["", "", "85.500", "0.625"]
    head, *rows = csv.reader(io.StringIO(printed("--csv")))
    assert [row[-1] for row in (head, *rows[:4])] == ["score", "", "", "85.5", "0.625"]
    head, first, *_ = csv.reader(io.StringIO(printed("--csv", "--indications")))
    assert (head[-1], first[-1]) == ("score", "85.5")


def test_inspects_text_and_the_report(state, tmp_path):
    assert "score 85.500, where 1 is the limit" in result_table(BAD)
    assert "score" not in result_table(OLDER) + result_table(UNSEARCHED)
    for seq in (1, 3):
        assert main(["report", "--state", str(state), "--seq", str(seq), "--out", str(tmp_path / f"{seq}.html")]) == 0
    older, bad = ((tmp_path / f"{seq}.html").read_text(encoding="utf-8") for seq in (1, 3))
    assert "85.500: the largest departure" in bad and "largest departure" not in older
