"""Results on disk, and which parts still owe one."""

from __future__ import annotations

import json
import sqlite3
from pathlib import Path
from typing import Any, Self

from edge.errors import InputError

FORMAT = 1
PAGE = 100
_SCHEMA = f"""
BEGIN;
CREATE TABLE results (seq INTEGER PRIMARY KEY, result TEXT NOT NULL);
CREATE TABLE started (ticket INTEGER PRIMARY KEY, fallback TEXT NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
Json = dict[str, Any]


class Journal:
    """Each call is one transaction that is on the disk when it returns. A failure raises `sqlite3.Error`."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "journal.sqlite"
        self._connections: list[sqlite3.Connection] = []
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
        self._connections[0].execute("BEGIN EXCLUSIVE")
        self._database = sqlite3.connect(self.path, timeout=1)
        self._connections.append(self._database)
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise InputError(f"it has format {version}, and this release reads up to {FORMAT}")
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = FULL")
        if version == 0:
            self._database.executescript(_SCHEMA)
        (self.last_seq,) = self._database.execute("SELECT coalesce(max(seq), 0) FROM results").fetchone()

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def begin(self, fallback: Json, ticket: int | None = None) -> int:
        """Note a started part, with the result that it gets if the daemon dies. Gives the note's ticket."""
        with self._database:
            cursor = self._database.execute("REPLACE INTO started VALUES (?, ?)", (ticket, json.dumps(fallback)))
        return cursor.lastrowid or 0

    def unfinished(self) -> list[tuple[int, Json]]:
        rows = self._database.execute("SELECT ticket, fallback FROM started ORDER BY ticket")
        return [(ticket, json.loads(fallback)) for ticket, fallback in rows]

    def store(self, result: Json, ticket: int | None) -> Json:
        """Number and store a result, and strike out its part's note."""
        numbered = {"format": result["format"], "seq": self.last_seq + 1} | result
        with self._database:
            self._database.execute("INSERT INTO results VALUES (?, ?)", (numbered["seq"], json.dumps(numbered)))
            self._database.execute("DELETE FROM started WHERE ticket = ?", (ticket,))
        self.last_seq += 1
        return numbered

    def after(self, seq: int) -> list[Json]:
        query = "SELECT result FROM results WHERE seq > ? ORDER BY seq LIMIT ?"
        return [json.loads(text) for (text,) in self._database.execute(query, (min(seq, self.last_seq), PAGE))]
