"""Stops from any number of machines, in one SQLite file."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from knitbrake.board.client import Message
from knitbrake.errors import InputError

VERSION = 1
_APPLICATION_ID = 0x4B42524B  # "KBRK"
_FROM_RECORD = (
    "n",
    "id",
    "cause",
    "speed_mps",
    "torque_nm",
    "peak_nm",
    "yarn_mm",
    "verdict",
    "strength_pct",
    "rated_nm",
)
COLUMNS = ("machine", "board", "pulled_at", "table_checksum", *_FROM_RECORD)

_SCHEMA = f"""
BEGIN;
CREATE TABLE stops (
    machine TEXT NOT NULL,
    board TEXT NOT NULL,
    pulled_at TEXT NOT NULL,
    table_checksum TEXT NOT NULL,
    n INTEGER NOT NULL,
    id TEXT NOT NULL,
    cause TEXT NOT NULL,
    speed_mps REAL,
    torque_nm REAL,
    peak_nm REAL,
    yarn_mm INTEGER,
    verdict TEXT NOT NULL,
    strength_pct INTEGER,
    rated_nm REAL NOT NULL,
    trace TEXT,
    UNIQUE (board, n, id)
);
CREATE INDEX stops_by_machine ON stops (machine);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Database:
    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._path = path
        self._connection = connection

    def add(self, machine: str, board: str, records: Sequence[Message]) -> int:
        """All or nothing. Returns how many stops were new."""
        now = datetime.now(UTC).isoformat(timespec="seconds")
        insert = (
            f"INSERT OR IGNORE INTO stops ({', '.join(COLUMNS)}) VALUES ({', '.join('?' * len(COLUMNS))})"
        )
        added = 0
        with self._connection as connection:
            for kind, fields in records:
                if kind == "stop":
                    # The board writes 0 for what it could not measure.
                    known = {
                        k: v
                        for k, v in fields.items()
                        if (k, v) not in (("yarn_mm", "0"), ("strength_pct", "0"))
                    }
                    row = (machine, board, now, fields["table"], *map(known.get, _FROM_RECORD))
                    added += connection.execute(insert, row).rowcount
                else:
                    update = "UPDATE stops SET trace = ? WHERE board = ? AND n = ? AND id = ?"
                    connection.execute(update, (json.dumps(fields), board, fields["n"], fields["id"]))
        return added

    def machines(self) -> list[str]:
        return [row[0] for row in self._connection.execute("SELECT DISTINCT machine FROM stops ORDER BY 1")]

    def require(self, machine: str) -> None:
        if machine not in (known := self.machines()):
            raise InputError(
                f"{self._path}: has no machine {machine!r}. It has: {', '.join(known) or 'none'}."
            )

    def stops(self, machine: str) -> list[dict[str, Any]]:
        """Oldest first."""
        query = f"SELECT {', '.join(COLUMNS)} FROM stops WHERE machine = ? ORDER BY rowid"
        return [dict(zip(COLUMNS, row, strict=True)) for row in self._connection.execute(query, (machine,))]

    def traces(self, machine: str) -> list[dict[str, str]]:
        """Each trace's fields, oldest first."""
        query = "SELECT trace FROM stops WHERE machine = ? AND trace IS NOT NULL ORDER BY rowid"
        return [json.loads(trace) for (trace,) in self._connection.execute(query, (machine,))]


def is_database(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


@contextmanager
def open_database(path: Path, create: bool) -> Iterator[Database]:
    if not create and not path.is_file():
        raise InputError(f"{path}: no such database. Pull a board's stops with `knitbrake log` first.")
    try:
        with closing(sqlite3.connect(path)) as connection:
            if create and not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                connection.executescript(_SCHEMA)
            ours, version = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version")
            )
            if ours != _APPLICATION_ID:
                raise InputError(f"{path}: is another program's database. Choose another with --db.")
            if version != VERSION:
                raise InputError(
                    f"{path}: is in format {version}, and this knitbrake reads {VERSION}. Upgrade it."
                )
            yield Database(connection, path)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: {error}. Close other programs that use it, or choose another with --db."
        ) from None
