"""Results on disk, and which parts still owe one."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from itertools import islice, takewhile
from pathlib import Path
from typing import Literal, NotRequired, Self

from edge.contract import Json, PartResult, StoredResult, TimedResult
from edge.errors import InputError

FORMAT = 1
PAGE = 100
FILE = "journal.sqlite"
_SCHEMA = f"""
BEGIN;
CREATE TABLE results (seq INTEGER PRIMARY KEY, result TEXT NOT NULL);
CREATE TABLE started (ticket INTEGER PRIMARY KEY, fallback TEXT NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_PART = "CASE WHEN json_valid(result) THEN json_extract(result, '$.part') END"
_NOT_PASSED = "CASE WHEN json_valid(result) THEN json_extract(result, '$.verdict') != 'pass' END"
# Both sides go through JSON, which holds any text, even what is no valid Unicode.
_WANTED = "json_extract(?, '$')"
# Releases that do not know these can still use the journal, so going back to one needs no migration.
_EXTRAS = f"""
CREATE TABLE IF NOT EXISTS memory (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS reserve (room BLOB);
CREATE INDEX IF NOT EXISTS by_part ON results ({_PART});
"""
# With these, a search reads only the results that it gives. Without them it gives the same, more slowly.
_SEARCH_INDEXES = f"""
CREATE INDEX IF NOT EXISTS not_passed_by_part ON results ({_PART}) WHERE {_NOT_PASSED};
CREATE INDEX IF NOT EXISTS briefs ON results (seq, {_PART}, {_NOT_PASSED});
"""
_SEARCHED = 20_000
_RESERVE_PAGES = 1024  # of 4 KiB
_LOG_PAGES = 256  # fewer, so that the write-ahead log never has to grow again either


class Fallback(PartResult):
    """The result that a started part gets if the daemon dies."""

    unserved: NotRequired[str]  # its trigger, while a start for it is still to come
    unserved_faces: NotRequired[list[str | None]]  # whose starts those are
    triggered: NotRequired[bool]


class Results:
    """Reads a journal, also beside the daemon that writes it."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @staticmethod
    @contextmanager
    def of(folder: Path) -> Iterator[Results]:
        path = folder / FILE
        if not path.is_file():
            raise InputError(f"{folder}: there is no {FILE} here; --state names the daemon's state folder")
        # A stopped daemon leaves no log file, and SQLite wants to make one even to read.
        frozen = not os.access(folder, os.W_OK) and not path.with_name(f"{FILE}-wal").exists()
        try:
            uri = f"{path.resolve().as_uri()}?{'immutable=1' if frozen else 'mode=ro'}"
            with closing(sqlite3.connect(uri, uri=True)) as database:
                _check_version(database)
                yield Results(database)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be read: {error}") from None

    def after(self, seq: int, most: int = PAGE, part: str | None = None) -> list[StoredResult]:
        """Oldest first."""
        return self._first("ASC", seq, most, part)

    def newest(self, most: int, part: str) -> list[StoredResult]:
        """The last results of one id, oldest first."""
        return self._first("DESC", 0, most, part)[::-1]

    def _first(self, order: Literal["ASC", "DESC"], after: int, most: int, part: str | None) -> list[StoredResult]:
        chosen, values = ("", ()) if part is None else (f"AND {_PART} = {_WANTED}", (json.dumps(part),))
        query = f"SELECT result FROM results WHERE seq > ? {chosen} ORDER BY seq {order}"
        with closing(self._database.execute(query, (min(after, 1 << 62), *values))) as rows:
            results = (json.loads(text) for (text,) in rows)
            return list(islice((each for each in results if part is None or each["part"] == part), most))

    def search(self, text: str, most: int, not_passed: bool = False) -> list[StoredResult]:
        """That very part however old, then recent ones whose id holds the text in any letter case; newest first."""

        def matching(index: str, condition: str) -> list[tuple[int, str]]:
            only = f" AND {_NOT_PASSED}" * not_passed
            query = f"SELECT seq, result FROM {self._through(index)} WHERE {condition}{only} ORDER BY seq DESC LIMIT ?"
            return self._database.execute(query, (json.dumps(text), most)).fetchall()

        found = dict(
            matching("not_passed_by_part" if not_passed else "by_part", f"{_PART} = {_WANTED}") if text else []
        )
        if len(found) < most:
            recent = f"seq > (SELECT max(seq) FROM results) - {_SEARCHED}"
            found.update(matching("briefs", f"{recent} AND instr(lower({_PART}), lower({_WANTED}))"))
        return [json.loads(result) for result in islice(found.values(), most)]

    def _through(self, index: str) -> str:
        """The table with that index, which a journal that an older release wrote last may lack."""
        known = self._database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (index,)).fetchall()
        return f"results INDEXED BY {index}" if known else "results"

    def has_measurement(self, part: str, measurement: str) -> bool:
        """Among the part's last results: a line without ids has all of its results under one name."""
        query = f"SELECT result FROM results WHERE {_PART} = {_WANTED} ORDER BY seq DESC LIMIT {PAGE}"
        texts = self._database.execute(query, (json.dumps(part),)).fetchall()
        quoted = json.dumps(measurement)
        return any(quoted in text and measurement in json.loads(text)["measurements"] for (text,) in texts)


def _check_version(database: sqlite3.Connection) -> int:
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT:
        raise InputError(f"the journal has format {version}, and this release reads up to {FORMAT}")
    return int(version)


class Journal(Results):
    """Each call is one transaction that is on the disk when it returns. A failure raises `sqlite3.Error`."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        self._connections: list[sqlite3.Connection] = []
        self._reserved = False
        try:
            self._open(folder)
        except (OSError, sqlite3.Error, InputError) as error:
            self.close()
            if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
                raise InputError(f"{folder}: another thermosaft daemon is using this state folder") from None
            raise InputError(f"{self.path}: cannot be used as the journal: {error}") from None

    def _open(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        # A lock that works on every system and ends with the process; the journal itself stays readable.
        self._connections.append(sqlite3.connect(folder / "daemon.lock", timeout=1, isolation_level=None))
        self._connections[0].execute("PRAGMA journal_mode = MEMORY")  # so that it needs no room on the disk
        self._connections[0].execute("BEGIN EXCLUSIVE")
        self._database = sqlite3.connect(self.path, timeout=1)
        self._connections.append(self._database)
        self.is_new = _check_version(self._database) == 0
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = FULL")
        self._database.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")
        self._database.executescript(_SCHEMA * self.is_new + _EXTRAS)
        with suppress(sqlite3.OperationalError):  # no room for them on the disk, which must not stop the line
            self._database.executescript(_SEARCH_INDEXES)
        (self.last_seq,) = self._database.execute("SELECT coalesce(max(seq), 0) FROM results").fetchone()
        (self.first_seq,) = self._database.execute("SELECT coalesce(min(seq), 1) FROM results").fetchone()

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def keep_reserve(self) -> None:
        """Claim room inside the files while there is some, so that results are still stored on a full disk."""
        (free,) = self._database.execute("PRAGMA freelist_count").fetchone()
        if self._reserved and free > _RESERVE_PAGES // 2:
            return
        with self._database:
            self._database.execute("INSERT INTO reserve VALUES (zeroblob(?))", (4096 * _RESERVE_PAGES,))
        with self._database:
            self._database.execute("DELETE FROM reserve")
        self._database.execute("PRAGMA wal_checkpoint").fetchall()
        self._reserved = True

    def drop(self, before_s: float, up_to_seq: int) -> None:
        """Delete a page of the oldest results, leaving no gap. `before_s` is a Unix time."""

        def is_due(result: StoredResult) -> bool:
            return result["seq"] <= up_to_seq and datetime.fromisoformat(result["time"]).timestamp() < before_s

        if any(map(is_due, self.after(0, 1))):
            *_, last = takewhile(is_due, self.after(0))
            with self._database:
                self._database.execute("DELETE FROM results WHERE seq <= ?", (last["seq"],))
            self.first_seq = last["seq"] + 1

    def latest(self, count: int) -> list[StoredResult]:
        """The newest results, oldest first."""
        return self.after(max(self.last_seq - count, 0), count)

    def recall(self) -> Json:
        return {key: json.loads(value) for key, value in self._database.execute("SELECT key, value FROM memory")}

    def remember(self, values: Json) -> None:
        with self._database:
            rows = [(key, json.dumps(value)) for key, value in values.items()]
            self._database.executemany("REPLACE INTO memory VALUES (?, ?)", rows)

    def begin(self, fallback: Fallback, ticket: int | None = None) -> int:
        """Note a started part, with the result that it gets if the daemon dies. Gives the note's ticket."""
        with self._database:
            cursor = self._database.execute("REPLACE INTO started VALUES (?, ?)", (ticket, json.dumps(fallback)))
        return cursor.lastrowid or 0

    def unfinished(self) -> list[tuple[int, Fallback]]:
        rows = self._database.execute("SELECT ticket, fallback FROM started ORDER BY ticket")
        return [(ticket, json.loads(fallback)) for ticket, fallback in rows]

    def store(self, result: TimedResult, ticket: int | None) -> StoredResult:
        """Number and store a result, and strike out its part's note."""
        numbered: StoredResult = {"format": result["format"], "seq": self.last_seq + 1, **result}
        with self._database:
            self._database.execute("INSERT INTO results VALUES (?, ?)", (numbered["seq"], json.dumps(numbered)))
            self._database.execute("DELETE FROM started WHERE ticket = ?", (ticket,))
        self.last_seq += 1
        return numbered
