"""What a record holds, and how traces and figures become rows."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any

import numpy as np

from emcpost.compliance.comparison import NO_ROW, STATUSES
from emcpost.errors import InputError
from emcpost.evaluation.result import Result
from emcpost.findings import Finding
from emcpost.formats.source import InputFile
from emcpost.positions import parse_position
from emcpost.sessions.record import format_1
from emcpost.sessions.record.max_hold import max_hold, with_survey
from emcpost.sessions.record.schema import Row
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace

_TEXTS = ("name", "position", "detector", "unit", "trace_mode", "source", "source_sha256")
_ARRAYS = ("frequency_hz", "level", "bandwidth_hz", "overload")
_FLAGS = ("factors_applied", "final", "ambient", "simulated")
_IN_COLUMNS = (*_TEXTS, *_ARRAYS, *_FLAGS, "measured_on", "settings")
_FLOAT64 = np.dtype("<f8")


@dataclass(eq=False)
class RecordedSweep:
    """What one request brought back, or the traces of saved scans."""

    purpose: str  # check, excluded, ambient, prescan, retune, maximise, search, sweep, final, recheck or saved
    judged: tuple[Trace, ...]
    unjudged: tuple[Trace, ...] = ()
    request: Mapping[str, Any] = field(default_factory=dict)
    target_hz: float | None = None  # the reading that a retune or a final was taken for
    attenuation_db: float | None = None
    id: int = 0  # given when it is stored
    replaced_by: int | None = None

    @property
    def traces(self) -> tuple[Trace, ...]:
        return self.unjudged + self.judged

    @property
    def key(self) -> str:
        """Of a live sweep's position and operating mode, which all its traces share."""
        return parse_position(self.traces[0].position, self.traces[0].mode).key

    def holds(self, frequency_hz: float) -> bool:
        """Whether it is inside one of the judged traces."""
        return any(each.frequency_hz[0] <= frequency_hz <= each.frequency_hz[-1] for each in self.judged)

    @property
    def overloaded(self) -> bool:
        return any(trace.overload is not None and np.any(trace.overload) for trace in self.traces)


@dataclass(frozen=True)
class Sitting:
    """One start of emcpost that wrote to the record. Resuming adds another."""

    started_at: str
    version: str
    address: str | None
    instrument: str | None


@dataclass(frozen=True)
class Event:
    """Something in a live scan that is no sweep, and that a resumed run or a replay must know."""

    kind: str
    facts: Mapping[str, Any]


@dataclass(frozen=True)
class Outcome:
    """The result as it was when the run ended."""

    evaluated_on: date
    version: str
    document: Mapping[str, Any]
    means: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Record:
    setup_file: InputFile
    named_files: Mapping[str, InputFile]  # by the name that the set-up gives
    scan_files: tuple[InputFile, ...]
    sittings: tuple[Sitting, ...]
    sweeps: tuple[RecordedSweep, ...]
    remarks: tuple[Finding, ...]
    events: tuple[Event, ...]
    outcome: Outcome | None  # None until the run has ended


def changed_files(record: Record, setup: Setup) -> list[str]:
    """The names of the set-up, or of the files that it names, whose bytes are not the recorded ones."""
    if setup.source is None or setup.source.data != record.setup_file.data:
        return [setup.name]
    stored = record.named_files
    return [name for name, file in setup.files.used.items() if name not in stored or stored[name].data != file.data]


def standing(sweeps: Iterable[RecordedSweep], purpose: str) -> list[RecordedSweep]:
    """Those of one purpose that no repeat has replaced."""
    return [sweep for sweep in sweeps if sweep.purpose == purpose and sweep.replaced_by is None]


def judged_traces(sweeps: Iterable[RecordedSweep]) -> list[Trace]:
    """What goes into the evaluation. A grid's sweeps become one maximum for each position and sub-band."""
    judged: dict[object, Trace] = {}
    for sweep in (sweep for sweep in sweeps if sweep.replaced_by is None):
        for number, trace in enumerate(sweep.judged):
            if "grid" in sweep.request:
                key = sweep.purpose, sweep.key, sweep.request["start_hz"], number
                judged[key] = max_hold(judged[key], trace) if key in judged else trace
            elif sweep.purpose == "maximise" and not trace.final:
                prescans = [key for key in judged if isinstance(key, tuple) and key[:2] == ("prescan", sweep.key)]
                judged |= {key: with_survey(judged[key], trace) for key in prescans}
            else:
                judged[object()] = trace
    return list(judged.values())


def trace_row(trace: Trace) -> Row:
    row: Row = {name: getattr(trace, name) for name in _TEXTS}
    for name in _ARRAYS:
        values = getattr(trace, name)
        row[name] = None if values is None else np.asarray(values, dtype=_FLOAT64).tobytes()
    for name in _FLAGS:
        flag = getattr(trace, name)
        row[name] = None if flag is None else int(flag)
    row["measured_on"] = trace.measured_on and trace.measured_on.isoformat()
    row["settings"] = json.dumps({key: str(value) for key, value in trace.settings.items()})
    row["notes"] = json.dumps(list(trace.notes))
    return row


def trace_details(trace: Trace) -> dict[str, Any]:
    """Every field that has no column and is stated; and the notes, whose column holds only their wording."""
    stated = (each for each in fields(trace) if getattr(trace, each.name) is not each.default)
    details = {each.name: getattr(trace, each.name) for each in stated if each.name not in _IN_COLUMNS}
    return {**details, "notes": trace.notes}


def row_trace(row: Row, details: Mapping[str, Any] | None) -> Trace:
    """`details` is None for a trace that was written in format 1."""
    settings = json.loads(row["settings"])
    if details is None:
        details = format_1.trace_details(settings, json.loads(row["notes"]), final=bool(row["final"]))
    if unknown := details.keys() - {each.name for each in fields(Trace)}:
        raise InputError(f"its traces state {min(unknown)}, which this emcpost does not know", cure="Update emcpost.")
    values: dict[str, Any] = {name: row[name] for name in _TEXTS}
    for name in _ARRAYS:
        values[name] = None if row[name] is None else np.frombuffer(row[name], _FLOAT64).astype(np.float64)
    for name in _FLAGS:
        values[name] = None if row[name] is None else bool(row[name])
    return Trace(
        **values,
        **details,
        measured_on=row["measured_on"] and date.fromisoformat(row["measured_on"]),
        settings=settings,
    )


def means(result: Result) -> dict[str, float]:
    """A few figures over all the points, which show a change far from the listed emissions too."""
    parts: dict[str, list[Any]] = {"level": [], "u_lab_db": [], "margin_db": []}
    counts = np.zeros(len(STATUSES), dtype=int)
    for comparison in result.decision.comparisons:
        rows = comparison.status != NO_ROW
        counts += np.bincount(comparison.status[rows], minlength=counts.size)
        parts["level"].append(comparison.series.level[rows])
        parts["u_lab_db"].append(comparison.series.u_lab_db[rows])
        parts["margin_db"].append(comparison.margin_db[rows])
    figures: dict[str, float] = dict(zip(STATUSES, counts.tolist(), strict=True))
    for name, arrays in parts.items():
        values = np.concatenate([np.empty(0), *arrays])
        if (finite := np.isfinite(values)).any():
            figures[name] = float(values[finite].mean())
    return figures
