"""Reads a record and checks that it is whole. The file is never changed."""

import json
import shutil
import sqlite3
import tempfile
from collections import defaultdict
from contextlib import closing
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote

from emcpost.errors import InputError
from emcpost.findings import Finding
from emcpost.formats.source import InputFile
from emcpost.sessions.record import details, format_1, schema
from emcpost.sessions.record.contents import Event, Outcome, Record, RecordedSweep, Sitting, row_trace
from emcpost.sessions.record.schema import Row
from emcpost.trace import Trace

_MAGIC = b"SQLite format 3\0"
_SMALLEST_PAGE_BYTES = 512


class _Damaged(Exception):
    pass


def read_record(file: str | PathLike[str]) -> Record:
    path = Path(file)
    try:
        if not path.is_file():
            raise InputError("is not a file" if path.exists() else "there is no such file")
        with path.open("rb") as stream:
            if stream.read(len(_MAGIC)) != _MAGIC:
                raise InputError(
                    "is not a record of emcpost: it is no SQLite file",
                    cure="`emcpost scan` and `emcpost evaluate --record` write records.",
                )
        if path.stat().st_size < _SMALLEST_PAGE_BYTES:
            raise _Damaged("it is cut short")
        return _record(_tables_after_any_kill(path))
    except InputError as error:
        raise InputError(error.cause, cure=error.cure, file=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None
    except (_Damaged, sqlite3.Error, ValueError, TypeError, LookupError) as error:
        if getattr(error, "sqlite_errorname", "") in ("SQLITE_BUSY", "SQLITE_CANTOPEN"):
            cure = "Close it in any other program."
            raise InputError(f"cannot be read: {error}", cure=cure, file=str(path)) from None
        cause = f"the record is damaged or was altered: {error}"
        raise InputError(cause, cure="Restore it from a copy.", file=str(path)) from None


def _tables_after_any_kill(path: Path) -> dict[str, list[Row]]:
    try:
        return _tables(path, "ro")
    except sqlite3.OperationalError:
        if not schema.journal_of(path).exists():
            raise
    # A commit was cut off. Undoing it means writing, so that is done on a copy.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        shutil.copyfile(path, copy)
        shutil.copyfile(schema.journal_of(path), schema.journal_of(copy))
        return _tables(copy, "rw")


def _tables(path: Path, mode: str) -> dict[str, list[Row]]:
    # Path.as_uri would make a share's server the URI's authority, which SQLite refuses.
    place = path.absolute().as_posix()
    uri = f"file://{'' if place.startswith('/') else '/'}{quote(place, '/:', errors='surrogateescape')}?mode={mode}"
    with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as db:
        db.execute("PRAGMA trusted_schema = OFF")
        db.execute("BEGIN")  # one view of the file, though a scan may be writing it
        if db.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
            raise InputError("is not a record of emcpost: it is another program's SQLite file")
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if version > schema.FORMAT:
            cause = f"is a record of format {version}, and this emcpost reads up to format {schema.FORMAT}"
            raise InputError(cause, cure="Update emcpost.")
        if version < 1:
            raise _Damaged("it states no format")
        present = {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if missing := set(schema.tables_of(version)) - present:
            raise _Damaged(f"it has no table {min(missing)}")
        return {table: _checked_rows(db, table) if table in present else [] for table in schema.TABLES}


def _checked_rows(db: sqlite3.Connection, table: str) -> list[Row]:
    columns = ["id", *schema.TABLES[table], "checksum"]
    rows = []
    for values in db.execute(f"SELECT {', '.join(columns)} FROM {table} ORDER BY id"):
        row = dict(zip(columns, values, strict=True))
        if schema.checksum(values[:-1]) != row["checksum"]:
            name = f" ({row['name']})" if row.get("name") else ""
            raise _Damaged(f"row {row['id']} of {table}{name} does not match its checksum")
        rows.append(row)
    return rows


def _record(tables: dict[str, list[Row]]) -> Record:
    files: dict[str, dict[str, InputFile]] = defaultdict(dict)
    for row in tables["files"]:
        file = files[row["role"]][row["key"]] = InputFile(row["name"], row["data"])
        if file.sha256 != row["sha256"]:
            raise _Damaged(f"its copy of {file.name} does not match its hash")
    if not files["setup"] or not tables["sittings"]:
        raise _Damaged("its set-up or its first sitting is missing")
    outcome = _outcome(tables)
    return Record(
        files["setup"][""],
        files["named"],
        tuple(files["scan"].values()),
        tuple(Sitting(*(row[name] for name in schema.TABLES["sittings"])) for row in tables["sittings"]),
        _sweeps(tables),
        _remarks(tables),
        tuple(Event(row["kind"], json.loads(row["document"])) for row in tables["events"]),
        outcome,
    )


def _outcome(tables: dict[str, list[Row]]) -> Outcome | None:
    if not tables["result"]:
        return None
    row = tables["result"][-1]
    if row["seal"] != schema.seal(each["checksum"] for table in schema.SEALED_TABLES for each in tables[table]):
        raise _Damaged("rows have been removed, added or changed since the run ended")
    day = date.fromisoformat(row["evaluated_on"])
    return Outcome(day, row["version"], json.loads(row["document"]), json.loads(row["means"]))


def _details(tables: dict[str, list[Row]], owner: str) -> dict[int, dict[str, Any]]:
    """By the id of their row in the table `owner`. Rows that were written in format 1 have none."""
    rows = (row for row in tables["details"] if row["owner"] == owner)
    return {row["owner_id"]: details.decode(row["document"], row["arrays"]) for row in rows}


def _remarks(tables: dict[str, list[Row]]) -> tuple[Finding, ...]:
    typed = _details(tables, "remarks")
    return tuple(
        typed[row["id"]]["finding"] if row["id"] in typed else format_1.finding_from_text(row["text"])
        for row in tables["remarks"]
    )


def _sweeps(tables: dict[str, list[Row]]) -> tuple[RecordedSweep, ...]:
    traces: dict[tuple[int, bool], list[Trace]] = defaultdict(list)
    trace_details = _details(tables, "traces")
    for row in tables["traces"]:
        traces[row["sweep"], bool(row["judged"])].append(row_trace(row, trace_details.get(row["id"])))
    if {sweep for sweep, _ in traces} != {row["id"] for row in tables["sweeps"]}:
        raise _Damaged("its sweeps and its traces do not belong together")
    return tuple(
        RecordedSweep(
            row["purpose"],
            tuple(traces[row["id"], True]),
            tuple(traces[row["id"], False]),
            json.loads(row["request"]),
            row["target_hz"],
            row["attenuation_db"],
            row["id"],
            row["replaced_by"],
        )
        for row in tables["sweeps"]
    )
