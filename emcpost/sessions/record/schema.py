"""Format 1 of a record: its tables, and the checksums that show whether it is whole."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

APPLICATION_ID = int.from_bytes(b"EMCP", "big")
FORMAT = 1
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
