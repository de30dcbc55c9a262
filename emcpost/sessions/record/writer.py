"""Writes a record. Each call is one transaction, so whatever has returned survives a kill."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import emcpost
from emcpost.drivers.transcript import Exchange
from emcpost.errors import InputError
from emcpost.evaluation.result import Result
from emcpost.findings import Finding
from emcpost.formats.output import check_writable, refuse_existing, remove, whole_file
from emcpost.formats.source import InputFile
from emcpost.sessions.record import details, schema
from emcpost.sessions.record.contents import Event, RecordedSweep, means, trace_details, trace_row
from emcpost.sessions.record.schema import Row
from emcpost.setup.loaded import Setup

# A program that reads the record keeps a commit waiting. A replay takes seconds; a person may need longer.
_WAIT_FOR_READER_S = 120.0


class RecordTakenOver(InputError):
    """Another emcpost has resumed or replaced the record that this one was writing."""


def check_recordable(path: Path, setup: Setup, *, overwrite: bool) -> None:
    """Everything that would keep a record from being made, without touching one that exists."""
    if path.suffix.lower() != schema.SUFFIX or path.is_dir():
        raise InputError(f"a record is a file whose name ends in {schema.SUFFIX}", file=str(path))
    if setup.source is None:
        raise InputError("a record keeps the set-up's file", cure="Load the set-up from a file, not a dictionary.")
    if not overwrite:
        refuse_existing(path)
    check_writable(path.parent)


def create_record(path: Path, setup: Setup, *, overwrite: bool, address: str, instrument: str) -> None:
    """The file appears with the set-up already in it, or not at all."""
    with _new_record(path, setup, overwrite) as writer:
        writer.add_sitting(address, instrument)


def save_evaluation(path: Path, result: Result, day: date, scans: Iterable[InputFile], *, overwrite: bool) -> None:
    """The finished record of saved scans, which were evaluated on `day`."""
    with _new_record(path, result.setup, overwrite) as writer:
        writer.add_sitting(None, None)
        writer.add_files(("scan", file.name, file) for file in scans)
        writer.add_sweep(RecordedSweep("saved", result.traces))
        writer.finish(result, day)


@contextmanager
def _new_record(path: Path, setup: Setup, overwrite: bool) -> Iterator["RecordWriter"]:
    check_recordable(path, setup, overwrite=overwrite)
    assert setup.source is not None
    with whole_file(path, overwrite=overwrite) as scratch:
        with closing(RecordWriter(scratch, name=str(path))) as writer:
            writer.add_files([("setup", "", setup.source), *(("named", *item) for item in setup.files.used.items())])
            yield writer
        # SQLite would roll the journal of an earlier file of this name back into the new one.
        remove(schema.journal_of(path))


class RecordWriter:
    """Opens a new file, or a record that `read_record` has accepted."""

    def __init__(self, path: Path, *, name: str = "") -> None:
        self._name = name or str(path)
        with self._errors():
            self._db = sqlite3.connect(path, timeout=_WAIT_FOR_READER_S, isolation_level=None)
            self._db.row_factory = sqlite3.Row
        try:
            with self._transaction():
                self._add_missing_tables()
                self._sitting = self._last_id("sittings")
        except InputError:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def add_sitting(self, address: str | None, instrument: str | None) -> None:
        row = {"started_at": _now(), "version": emcpost.__version__, "address": address, "instrument": instrument}
        with self._transaction():
            self._sitting = self._append("sittings", row)

    def add_files(self, files: Iterable[tuple[str, str, InputFile]]) -> None:
        with self._transaction():
            for role, key, file in files:
                row = {"role": role, "key": key, "name": file.name, "sha256": file.sha256, "data": file.data}
                self._append("files", row)

    def add_sweep(
        self, sweep: RecordedSweep, replaces: RecordedSweep | None = None, exchanges: Sequence[Exchange] = ()
    ) -> None:
        row = {
            "sitting": self._sitting,
            "taken_at": _now(),
            "purpose": sweep.purpose,
            "request": json.dumps(sweep.request),
            "target_hz": _real(sweep.target_hz),
            "attenuation_db": _real(sweep.attenuation_db),
            "replaced_by": None,
        }
        with self._own_transaction():
            sweep.id = self._append("sweeps", row)
            for judged, traces in enumerate((sweep.unjudged, sweep.judged)):
                for trace in traces:
                    trace_id = self._append("traces", {"sweep": sweep.id, "judged": judged, **trace_row(trace)})
                    self._append_details("traces", trace_id, trace_details(trace))
            if replaces is not None:
                old = self._db.execute("SELECT * FROM sweeps WHERE id = ?", [replaces.id]).fetchone()
                self._put("sweeps", replaces.id, {**old, "replaced_by": sweep.id})
            self._append_exchanges(exchanges)
        if replaces is not None:
            replaces.replaced_by = sweep.id

    def add_remark(self, remark: Finding) -> None:
        with self._own_transaction():
            remark_id = self._append("remarks", {"text": str(remark)})
            self._append_details("remarks", remark_id, {"finding": remark})

    def add_event(self, event: Event) -> None:
        row = {"sitting": self._sitting, "time": _now(), "kind": event.kind, "document": json.dumps(event.facts)}
        with self._own_transaction():
            self._append("events", row)

    def add_exchanges(self, exchanges: Sequence[Exchange]) -> None:
        with self._own_transaction():
            self._append_exchanges(exchanges)

    def finish(self, result: Result, day: date) -> None:
        row = {
            "finished_at": _now(),
            "evaluated_on": day.isoformat(),
            "version": emcpost.__version__,
            "verdict": result.verdict,
            "document": json.dumps(result.to_dict(), allow_nan=False),
            "means": json.dumps(means(result), allow_nan=False),
        }
        with self._own_transaction():
            tables = [self._db.execute(f"SELECT checksum FROM {table} ORDER BY id") for table in schema.SEALED_TABLES]
            self._append("result", {**row, "seal": schema.seal(each[0] for rows in tables for each in rows)})

    def _add_missing_tables(self) -> None:
        """All of them in a new file; the newer ones in a run that began in an older format."""
        present = schema.tables_of(self._db.execute("PRAGMA user_version").fetchone()[0])
        if missing := [table for table in schema.TABLES if table not in present]:
            self._db.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
            self._db.execute(f"PRAGMA user_version = {schema.FORMAT}")
            for table in missing:
                self._db.execute(schema.create_statement(table))

    def _append_details(self, owner: str, owner_id: int, values: Mapping[str, Any]) -> None:
        document, arrays = details.encode(values)
        self._append("details", {"owner": owner, "owner_id": owner_id, "document": document, "arrays": arrays})

    def _append_exchanges(self, exchanges: Sequence[Exchange]) -> None:
        for row_id, each in enumerate(exchanges, self._last_id("transcript") + 1):
            self._put(
                "transcript", row_id, {"time": each.time.isoformat(), "kind": each.kind, "data": bytes(each.data)}
            )

    def _last_id(self, table: str) -> int:
        return int(self._db.execute(f"SELECT coalesce(max(id), 0) FROM {table}").fetchone()[0])

    def _append(self, table: str, row: Row) -> int:
        row_id = self._last_id(table) + 1
        self._put(table, row_id, row)
        return row_id

    def _put(self, table: str, row_id: int, row: Row) -> None:
        values = [row_id, *(_storable(row[column]) for column in schema.TABLES[table])]
        values.append(schema.checksum(values))
        self._db.execute(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", values)

    @contextmanager
    def _own_transaction(self) -> Iterator[None]:
        with self._transaction():
            if self._last_id("sittings") != self._sitting:
                raise RecordTakenOver(
                    "another emcpost has resumed this run", cure="Run one at a time.", file=self._name
                )
            if self._last_id("result"):
                raise InputError("the run is finished, so nothing can be added to its record", file=self._name)
            yield

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name == "SQLITE_READONLY_DBMOVED":
                cause = "was replaced or removed during this scan, so its sweeps are lost"
                raise RecordTakenOver(cause, cure="Give each scan a record of its own.", file=self._name) from None
            if name == "SQLITE_BUSY":
                cause = f"another program has held it open for {_WAIT_FOR_READER_S:g} s, so it cannot be written"
                raise InputError(
                    cause, cure="Close it there. To look at a running scan, open a copy.", file=self._name
                ) from None
            cure = "Check the free space and the permissions."
            raise InputError(f"cannot be written: {error}", cure=cure, file=self._name) from None


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def _real(value: float | None) -> float | None:
    """As SQLite gives it back, which is what the checksum must be of: it keeps no minus sign on a zero."""
    return None if value is None else float(value) + 0.0


def _storable(value: Any) -> Any:
    """A file's name may hold bytes that are no text."""
    return value.encode("utf-8", "backslashreplace").decode("utf-8") if isinstance(value, str) else value
