"""Looking a part up takes as much work in a long journal as in a short one, however many results share its id."""

import json
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.cli.report import _look_up
from edge.reports.selection import Selection, selected
from edge.station.storage import journal as storage
from edge.station.storage.journal import FILE, PAGE, Journal, Results
from tests.reports.test_results import journal_of

SHORT, LONG = 1000, 50_000


def brief(seq, part, verdict="pass"):
    return {"seq": seq, "part": part, "profile": "a", "verdict": verdict, "time": "2026-03-27T00:00:00+00:00"}


def line(size):
    """The older half has no ids, and the newer half has one id. The first of each half failed."""
    half = size // 2
    return (brief(n + 1, "SAME" * (n >= half), "pass" if n % half else "fail") for n in range(size))


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return {size: journal_of(tmp_path_factory.mktemp("state"), line(size)) for size in (SHORT, LONG)}


def steps_and_answer(folder, ask):
    steps = []
    with closing(sqlite3.connect(folder / FILE)) as database:
        database.set_progress_handler(lambda: steps.append(1), 100)
        answer = ask(Results(database))
    return 100 * len(steps), [each["seq"] for each in answer]


def last_two(part):
    return lambda journal: list(selected(lambda seq, part: journal.after(seq, part=part), Selection(part, last=2)))


@pytest.mark.parametrize(
    ("ask", "seqs"),
    [
        (lambda journal: _look_up(journal, None, 1)[:1], [1]),
        (lambda journal: _look_up(journal, "SAME", None)[1], range(LONG - 20, LONG)),
        (last_two(""), [LONG // 2 - 1, LONG // 2]),
        (last_two("SAME"), [LONG - 1, LONG]),
        (last_two("unknown"), []),
        (lambda journal: journal.search("SAME", 2), [LONG, LONG - 1]),
        (lambda journal: journal.search("SAME", 2, not_passed=True), [LONG // 2 + 1]),
    ],
)
def test_fifty_times_the_results_take_few_more_steps(folders, monkeypatch, ask, seqs):
    monkeypatch.setattr(storage, "_SEARCHED", SHORT)
    (few, _), (many, answer) = (steps_and_answer(folders[size], ask) for size in (SHORT, LONG))
    assert answer == list(seqs) and many < 4 * few + 500


def test_a_journal_of_an_older_release_gives_the_same_and_gets_the_indexes(tmp_path):
    def found():
        with Results.of(tmp_path) as journal:
            searches = ("SAME", True), ("am", False), ("", True)
            return [[each["seq"] for each in journal.search(text, 2, only)] for text, only in searches]

    def indexes():
        return [
            name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'index' AND sql > ''")
        ]

    with closing(sqlite3.connect(journal_of(tmp_path, line(10)) / FILE)) as database:
        for name in (made := indexes()):
            database.execute(f"DROP INDEX {name}")
        without = found()
        Journal(tmp_path).close()
        assert indexes() == made and found() == without == [[6], [10, 9], [6, 1]]


def test_a_damaged_result_does_not_stop_a_search(tmp_path):
    with closing(sqlite3.connect(journal_of(tmp_path, line(10)) / FILE)) as database, database:
        database.execute("UPDATE results SET result = ? WHERE seq = 7", (json.dumps(brief(7, "SAME"))[:-9],))
    with Results.of(tmp_path) as journal:
        assert [each["seq"] for each in journal.search("SAME", 5, not_passed=True)] == [6]


@given(
    st.lists(st.tuples(st.sampled_from("AB"), st.integers(1, 700)), max_size=6),
    st.integers(0, 900),
    st.integers(0, 900),
)
def test_the_last_of_an_id_that_comes_in_runs(runs, after, last):
    results = [brief(seq, part) for seq, part in enumerate("".join(part * count for part, count in runs), 1)]

    def pages(seq, part):
        return [each for each in results[seq:] if part in (None, each["part"])][:PAGE]

    own = [each for each in results[after:] if each["part"] == "A"]
    assert list(selected(pages, Selection("A", after=after, last=last))) == own[max(len(own) - last, 0) :]
