"""Finished rows, kept in SQLite beside the table.

Each is committed on its own, so a crash or a full disk loses none that was there before.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._advice import worded
from .._errors import InputError

_FORMAT = 1
# "jhft", which SQLite keeps in the header to tell whose file it is.
_APPLICATION_ID = 0x6A686674


def store_path(table: Path) -> Path:
    """Return where the rows of a table are kept."""
    return table.with_name(f"{table.name}.rows")


class Store:
    """A mapping from keys to JSON values: on disk, or in memory if `path` is None."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        with self._explained():
            location = ":memory:" if path is None else path.absolute()
            self._database = sqlite3.connect(location, isolation_level=None)
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise

    def get(self, key: str) -> Any:
        """Return the value of `key`, or None."""
        with self._explained():
            found = self._ask("SELECT value FROM entries WHERE key = ?", key)
        return None if found is None else json.loads(found)

    def put(self, key: str, value: Any) -> None:
        """Commit one value."""
        with self._explained():
            self._ask("INSERT OR REPLACE INTO entries VALUES (?, ?)", key, json.dumps(value))

    def close(self) -> None:
        """Release the file."""
        self._database.close()

    def _prepare(self) -> None:
        if not self._ask("SELECT count(*) FROM sqlite_master"):
            self._database.executescript(
                f"BEGIN; PRAGMA application_id = {_APPLICATION_ID};"
                f"PRAGMA user_version = {_FORMAT};"
                "CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, value TEXT); COMMIT;"
            )
        if self._ask("PRAGMA application_id") != _APPLICATION_ID:
            raise sqlite3.DatabaseError("it belongs to another program")
        if (found := self._ask("PRAGMA user_version")) != _FORMAT:
            raise InputError(
                worded(
                    f"$path has format {found}, and this version reads {_FORMAT}. Upgrade "
                    "jaxhodge, or choose another `out`.",
                    path=self._path,
                )
            )

    def _ask(self, statement: str, *parameters: str) -> Any:
        found = self._database.execute(statement, parameters).fetchall()
        return found[0][0] if found else None

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise InputError(
                f"{self._path} cannot be written ({error}). The rows in it are kept: free some "
                "space or check its permissions, and run again."
            ) from error
        except sqlite3.DatabaseError as error:
            raise InputError(
                worded(
                    "$path is no store of finished rows ($error). Move it away to start afresh, "
                    "or choose another `out`.",
                    path=self._path,
                    error=error,
                )
            ) from error
