"""A judged run as `compare` needs it, from a result folder, a record or a scan."""

import io
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emcpost.compliance.bands import cispr_bandwidth_hz
from emcpost.compliance.comparison import NO_ROW, STATUSES, Comparison
from emcpost.compliance.series import Series
from emcpost.errors import InputError
from emcpost.evaluation.evaluate import evaluate
from emcpost.evaluation.result import COLUMNS, SCHEMA, Result
from emcpost.evaluation.scans import read_scans
from emcpost.findings import LEVELS, Finding, as_finding, caution
from emcpost.formats.output import inert_cell
from emcpost.formats.source import InputFile, load_file
from emcpost.setup.load import load_setup
from emcpost.trace import Trace

if TYPE_CHECKING:
    import pandas as pd

_VERDICTS = ("pass", "fail", "inconclusive")
_KEYS = ("verdict", "reasons", "warnings", "unit", "worst", "emissions", "method", "edition", "limit", "rule")
_TEXT_COLUMNS = ("scan", "detector", "limit_detector", "status")
_SERIES_COLUMNS = ("frequency_hz", "reading", "correction_db", "u_lab_db", "u_cispr_db", "penalty_db")
_WRITTEN_DB = 1e-6  # points.csv has twelve digits


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    summary: Mapping[str, Any]  # as result.json holds it
    comparisons: tuple[Comparison, ...]
    findings: tuple[Finding, ...]
    notes: tuple[Finding, ...] = ()  # of how the run came to the comparison
    font: InputFile | None = None  # the laboratory's, for the overlay

    @property
    def headline(self) -> str:
        """A folder of emcpost 0.1 has only the verdict."""
        return str(self.summary.get("headline") or self.summary["verdict"].upper())

    @property
    def series(self) -> list[Series]:
        return list(dict.fromkeys(comparison.series for comparison in self.comparisons))


def run_of(result: Result, name: str) -> Run:
    font = result.setup.sections.report.own_font(result.setup.files)
    return Run(name, result.to_dict(), result.decision.comparisons, tuple(result.findings), font=font)


def load_run(argument: str, setup: Path | None = None) -> Run:
    """`argument` is a result folder, a record, or a scan as `evaluate` takes it. `setup` judges the last two."""
    path = Path(argument)
    if path.is_dir() or path.name.lower() == "result.json":
        text = f"this result folder stands as it was judged, not under {setup}"
        notes = (caution("not-judged-again", text).about(argument),) if setup else ()
        return _from_folder(path if path.is_dir() else path.parent, notes)
    if path.suffix.lower() == ".emc":
        from emcpost.sessions.replay import replay

        return run_of(replay(path, setup), path.name)
    if setup is None:
        if "=" not in argument and not path.exists():
            raise InputError("there is no such file or folder", file=argument)
        raise InputError(
            "is neither a result folder nor a record", cure="To judge a scan, give --setup.", file=argument
        )
    bench = load_setup(setup)
    return run_of(evaluate(read_scans([argument], bench), bench), path.name)


def _from_folder(folder: Path, notes: tuple[Finding, ...]) -> Run:
    import pandas as pd

    cure = "Write the folder with --out, and leave its files as they are."
    if not (folder / "result.json").is_file():
        raise InputError("is not a result folder: it has no result.json", cure=cure, file=str(folder))
    summary_file, points_file = load_file(folder / "result.json"), load_file(folder / "points.csv")
    try:
        summary = json.loads(summary_file.data)
        _check_summary(summary)
        findings = tuple(_stored_findings(summary))
    except (ValueError, KeyError, TypeError):
        cause = "is not a result that this version of emcpost can read"
        raise InputError(cause, cure=cure, file=summary_file.name) from None
    try:
        kinds = {name: str if name in _TEXT_COLUMNS else float for name in COLUMNS}
        numbers = {name: [""] for name in COLUMNS if name not in _TEXT_COLUMNS}
        stream = io.BytesIO(points_file.data)
        points = pd.read_csv(stream, usecols=list(COLUMNS), dtype=kinds, keep_default_na=False, na_values=numbers)
        comparisons = tuple(_comparisons(points, summary))
    except (ValueError, KeyError):
        raise InputError("is not a table of points as emcpost writes it", cure=cure, file=points_file.name) from None
    for row in summary["emissions"]:
        same = np.isclose(points["frequency_hz"], row["frequency_hz"], rtol=1e-10, atol=0)
        if not np.any(np.abs(points["margin_db"][same] - row["margin_db"]) < _WRITTEN_DB):
            raise InputError("does not belong to the result.json beside it", cure=cure, file=points_file.name)
    return Run(folder.resolve().name, summary, comparisons, findings, notes)


def _stored_findings(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if "findings" not in summary:  # emcpost 0.1 kept only the wording
        yield from map(as_finding, summary["warnings"])
    for stored in summary.get("findings", ()):
        code, level, text, cure = (str(stored[key]) for key in ("code", "level", "text", "cure"))
        yield Finding(code, LEVELS[LEVELS.index(level)], text, cure)


def _check_summary(summary: Any) -> None:
    start_hz, stop_hz = summary["range_hz"]
    absent = {*_KEYS, "rule_text", "simulated", "inputs"} - summary.keys()
    rows = [*summary["emissions"], *filter(None, [summary["worst"]])]
    whole = all({*COLUMNS, "position"} <= set(row) for row in rows) and all(
        isinstance(row[key], float | int) for row in rows for key in ("frequency_hz", "level", "limit", "margin_db")
    )
    if absent or not whole or summary["schema"] != SCHEMA or summary["verdict"] not in _VERDICTS or start_hz >= stop_hz:
        raise ValueError


def _comparisons(points: "pd.DataFrame", summary: Mapping[str, Any]) -> Iterator[Comparison]:
    """The rows put back together, a series for each scan."""
    # points.csv has no position or mode, but a scan's name begins with them.
    places = {(row["position"], row.get("mode")) for row in summary["emissions"] if row["position"] or row.get("mode")}
    by_start = {inert_cell(": ".join(filter(None, place)) + ": "): place for place in places}
    for (scan, detector), rows in points.groupby(["scan", "detector"], sort=False):
        start = max(filter(scan.startswith, by_start), key=len, default="")
        position, mode = by_start.get(start, (None, None))
        readings = rows.drop_duplicates("frequency_hz").sort_values("frequency_hz")
        frequency_hz, reading, *bench = (readings[name].to_numpy() for name in _SERIES_COLUMNS)
        arrays = (frequency_hz, reading, *bench, cispr_bandwidth_hz(frequency_hz), np.zeros(reading.size, dtype=bool))
        trace = Trace(frequency_hz, reading, None, detector, name=scan, position=position, mode=mode)
        series = Series((trace,), (reading.size,), tuple(summary["range_hz"]), *arrays)  # type: ignore[arg-type]
        for limit_detector, own in rows.groupby("limit_detector", sort=False):
            where = frequency_hz.searchsorted(own["frequency_hz"].to_numpy())
            limit, margin_db = np.full((2, reading.size), np.nan)
            status = np.full(reading.size, NO_ROW, dtype=np.int8)
            limit[where], margin_db[where] = own["limit"], own["margin_db"]
            status[where] = own["status"].astype("category").map(STATUSES.index).astype(int)
            yield Comparison(
                series, limit_detector, limit, limit, margin_db, status, np.zeros(reading.size, dtype=bool)
            )
