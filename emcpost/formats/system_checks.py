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
    failed: bool
    # Older logs have none of these.
    tolerance_db: float | None  # of the level against the expected one
    drift_db: float | None  # since the baseline
    max_drift_db: float | None
    chain_db: float | None  # the sum of the set-up's parts that it went through


@dataclass(frozen=True)
class LoggedCheck:
    at: datetime
    status: str  # "pass", "fail" or "inconclusive"
    codes: tuple[str, ...]  # of what kept it from passing
    source: str  # only checks of one source and position are compared
    at_cable: bool  # the source took the transducer's place, which is then not checked
    position: str | None
    is_baseline: bool  # later checks show their drift from this one
    starts_anew: bool  # the user asked for a new baseline
    instrument: str
    serials: tuple[str, ...]  # of the parts that it went through, as far as the set-up gives them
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
    source = str(entry["source"])
    return LoggedCheck(
        at=datetime.fromisoformat(entry["at"]),
        status=entry["status"],
        codes=tuple(map(str, entry["codes"])),
        source=source,
        at_cable=bool(entry.get("at_cable", source.endswith(" on the cable"))),  # older logs say it only in words
        position=None if entry["position"] is None else str(entry["position"]),
        is_baseline=bool(entry["is_baseline"]),
        starts_anew=bool(entry.get("starts_anew", False)),
        instrument=str(entry["instrument"]),
        serials=tuple(map(str, entry.get("serials", ()))),
        simulated=bool(entry["simulated"]),
        range_hz=(start_hz, stop_hz),
        unit=str(entry["unit"]),
        levels=tuple(_level(each, check_failed=entry["status"] == "fail") for each in entry["levels"]),
    )


def _level(entry: dict[str, Any], *, check_failed: bool) -> LoggedLevel:
    """Where an older log does not say which levels failed, all of a failed check did."""
    return LoggedLevel(
        frequency_hz=_number(entry["frequency_hz"]),
        detector=str(entry["detector"]),
        level=_number(entry["level"]),
        expected=_number_or_none(entry["expected"]),
        failed=bool(entry["failed"]) if "failed" in entry else check_failed,
        tolerance_db=_number_or_none(entry.get("tolerance_db")),
        drift_db=_number_or_none(entry.get("drift_db")),
        max_drift_db=_number_or_none(entry.get("max_drift_db")),
        chain_db=_number_or_none(entry.get("chain_db")),
    )


def _number_or_none(value: Any) -> float | None:
    return None if value is None else _number(value)


def _number(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError
    return float(value)
