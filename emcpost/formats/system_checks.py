"""The log of system checks: `emcpost verify` adds to it, and a set-up may cite it."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from emcpost.errors import InputError
from emcpost.formats.output import write_text
from emcpost.formats.source import InputFile

_KIND = "emcpost system checks"
FORMAT = 1


@dataclass(frozen=True)
class LoggedLevel:
    frequency_hz: float  # the source's nominal one
    detector: str
    level: float  # corrected
    expected: float | None


@dataclass(frozen=True)
class LoggedCheck:
    at: datetime
    status: str  # "pass", "fail" or "inconclusive"
    codes: tuple[str, ...]  # of what kept it from passing
    source: str  # only checks of one source and position are compared
    position: str | None
    is_baseline: bool  # later checks show their drift from this one
    instrument: str
    simulated: bool
    range_hz: tuple[float, float]
    unit: str
    levels: tuple[LoggedLevel, ...]


def read_system_checks(file: InputFile) -> tuple[LoggedCheck, ...]:
    """In the order in which they were made. An empty file is a log with no check yet."""
    if not file.data:
        return ()
    try:
        document = json.loads(file.data)
        if document["kind"] != _KIND:
            raise ValueError
        if (version := document["format"]) == FORMAT:
            return tuple(map(_check, document["checks"]))
    except (ValueError, KeyError, TypeError, RecursionError):
        cure = "Restore it from a backup, or name a new file."
        raise InputError("is not a whole log of emcpost's system checks", cure=cure, file=file.name) from None
    raise InputError(f"is of format {version}, which is a later emcpost's", cure="Update emcpost.", file=file.name)


def write_system_checks(path: Path, checks: Sequence[LoggedCheck]) -> None:
    """One check a line."""
    lines = (json.dumps({**asdict(check), "at": check.at.isoformat(timespec="seconds")}) for check in checks)
    write_text(path, f'{{"kind": "{_KIND}", "format": {FORMAT}, "checks": [\n' + ",\n".join(lines) + "\n]}\n")


def _check(entry: dict[str, Any]) -> LoggedCheck:
    if entry["status"] not in ("pass", "fail", "inconclusive"):
        raise ValueError
    start_hz, stop_hz = map(_number, entry["range_hz"])
    return LoggedCheck(
        datetime.fromisoformat(entry["at"]),
        entry["status"],
        tuple(map(str, entry["codes"])),
        str(entry["source"]),
        None if entry["position"] is None else str(entry["position"]),
        bool(entry["is_baseline"]),
        str(entry["instrument"]),
        bool(entry["simulated"]),
        (start_hz, stop_hz),
        str(entry["unit"]),
        tuple(map(_level, entry["levels"])),
    )


def _level(entry: dict[str, Any]) -> LoggedLevel:
    expected = None if entry["expected"] is None else _number(entry["expected"])
    return LoggedLevel(_number(entry["frequency_hz"]), str(entry["detector"]), _number(entry["level"]), expected)


def _number(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError
    return float(value)
