"""The tables of a record, and the checksums that show whether it is whole.

A new format only adds tables. An older record is then one whose newer tables are empty, and its seal still holds.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

APPLICATION_ID = int.from_bytes(b"EMCP", "big")
FORMAT = 2
SUFFIX = ".emc"

Row = dict[str, Any]

# Every table also has `id` as its first column and `checksum` as its last.
TABLES: Mapping[str, Mapping[str, str]] = {
    "sittings": {
        "started_at": "TEXT NOT NULL",
        "version": "TEXT NOT NULL",
        "address": "TEXT",
        "instrument": "TEXT",
    },
    "files": {
        "role": "TEXT NOT NULL",
        "key": "TEXT NOT NULL",
        "name": "TEXT NOT NULL",
        "sha256": "TEXT NOT NULL",
        "data": "BLOB NOT NULL",
    },
    "sweeps": {
        "sitting": "INTEGER NOT NULL REFERENCES sittings",
        "taken_at": "TEXT NOT NULL",
        "purpose": "TEXT NOT NULL",
        "request": "TEXT NOT NULL",
        "target_hz": "REAL",
        "attenuation_db": "REAL",
        "replaced_by": "INTEGER REFERENCES sweeps",
    },
    "traces": {
        "sweep": "INTEGER NOT NULL REFERENCES sweeps",
        "judged": "INTEGER NOT NULL",
        "name": "TEXT NOT NULL",
        "position": "TEXT",
        "detector": "TEXT",
        "unit": "TEXT",
        "frequency_hz": "BLOB NOT NULL",
        "level": "BLOB NOT NULL",
        "bandwidth_hz": "BLOB",
        "overload": "BLOB",
        "factors_applied": "INTEGER",
        "final": "INTEGER NOT NULL",
        "ambient": "INTEGER NOT NULL",
        "simulated": "INTEGER NOT NULL",
        "trace_mode": "TEXT",
        "measured_on": "TEXT",
        "source": "TEXT NOT NULL",
        "source_sha256": "TEXT NOT NULL",
        "settings": "TEXT NOT NULL",
        "notes": "TEXT NOT NULL",
    },
    "remarks": {"text": "TEXT NOT NULL"},
    "transcript": {"time": "TEXT NOT NULL", "kind": "TEXT NOT NULL", "data": "BLOB NOT NULL"},
    "details": {
        "owner": "TEXT NOT NULL",
        "owner_id": "INTEGER NOT NULL",
        "document": "TEXT NOT NULL",
        "arrays": "BLOB NOT NULL",
    },
    "events": {
        "sitting": "INTEGER NOT NULL REFERENCES sittings",
        "time": "TEXT NOT NULL",
        "kind": "TEXT NOT NULL",
        "document": "TEXT NOT NULL",
    },
    "result": {
        "finished_at": "TEXT NOT NULL",
        "evaluated_on": "TEXT NOT NULL",
        "version": "TEXT NOT NULL",
        "verdict": "TEXT NOT NULL",
        "document": "TEXT NOT NULL",
        "means": "TEXT NOT NULL",
        "seal": "TEXT NOT NULL",
    },
}
SEALED_TABLES = tuple(table for table in TABLES if table != "result")
_FIRST_FORMAT = {"details": 2, "events": 2}


def tables_of(version: int) -> list[str]:
    """The tables that a record of this format has. Format 0 is an empty file."""
    return [table for table in TABLES if _FIRST_FORMAT.get(table, 1) <= version]


def create_statement(table: str) -> str:
    columns = ["id INTEGER PRIMARY KEY", *map(" ".join, TABLES[table].items()), "checksum TEXT NOT NULL"]
    return f"CREATE TABLE {table} ({', '.join(columns)})"


def checksum(values: Sequence[Any]) -> str:
    """Of a row's values from `id` on, as a compact JSON list in which each blob stands as its own SHA-256."""
    plain = [hashlib.sha256(value).hexdigest() if isinstance(value, bytes) else value for value in values]
    return hashlib.sha256(json.dumps(plain, separators=(",", ":")).encode("ascii")).hexdigest()


def seal(checksums: Iterable[str]) -> str:
    """Of every row of the sealed tables, so that one which is lost or added shows too."""
    return hashlib.sha256("".join(checksums).encode("ascii")).hexdigest()


def journal_of(path: Path) -> Path:
    """Where SQLite keeps what undoes a commit that was cut off."""
    return path.with_name(path.name + "-journal")
