"""What emcpost understands of one file, whichever kind it is."""

from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from emcpost.findings import Finding
from emcpost.formats.cells import load_grid
from emcpost.formats.choices import Request, UnclearFile, read_or_offer
from emcpost.formats.data import FactorTable, LimitTable, NetworkFile
from emcpost.formats.document import ParsedDocument, scan_grid
from emcpost.formats.factors import factor_format, factor_table
from emcpost.formats.headings import parse_heading
from emcpost.formats.limit_files import is_segment_form, limit_format, limit_table
from emcpost.formats.limit_ranges import with_ranges_split
from emcpost.formats.numerals import looks_numeric
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.scan_formats import plain
from emcpost.formats.scans import scan_format, scan_traces
from emcpost.formats.selection import choose
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.tables import find_tables
from emcpost.formats.text import File
from emcpost.formats.touchstone import is_touchstone, read_network
from emcpost.formats.workbook import workbook_format
from emcpost.trace import Trace
from emcpost.units import FloatArray, format_band, parse_frequency_unit

_MOST_SETTINGS = 500


@dataclass(frozen=True)
class TraceSummary:
    """A trace, a factor, a limit line or an S-parameter. `details` is for people to read."""

    name: str
    points: int
    first_hz: float
    last_hz: float
    unit: str | None
    detector: str | None
    max_level: float | None
    max_at_hz: float | None
    details: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Inspection:
    format: str
    kind: str  # scan, factor, limit or network; or table, if nothing in it says which
    traces: list[TraceSummary]
    warnings: tuple[Finding, ...]


def inspect_file(
    file: File, *, frequency_unit: str | None = None, column: int | str | None = None, sheet: str | None = None
) -> Inspection:
    source = load_file(file)
    if is_touchstone(source):
        return _of_network(read_network(source))
    request = Request(frequency_unit and parse_frequency_unit(frequency_unit), column, sheet=sheet)
    return read_or_offer(partial(_of_table, source), request)


def first_rows(file: File, *, sheet: str | int | None = None, count: int = 20) -> list[tuple[int, list[str]]]:
    """The line number and the cells of the first rows that are not empty, to show beside an `UnclearFile`'s choices.

    Where many settings come first, the rows start just above the numbers. Column n of a choice is cell n - 1.

    >>> first_rows(InputFile("af.csv", b"MHz;H;V\\n30;18,5;17\\n"))
    [(1, ['MHz', 'H', 'V']), (2, ['30', '18,5', '17'])]
    """
    rows = [(line, cells) for line, _, cells in islice(load_grid(file, sheet).rows(), _MOST_SETTINGS + count)]
    numbers_at = next((at for at, (_, cells) in enumerate(rows) if sum(map(looks_numeric, cells)) > 1), 0)
    start = max(numbers_at - count // 2, 0)
    return rows[start : start + count]


def _of_table(source: InputFile, request: Request) -> Inspection:
    grid = load_grid(source, request.sheet)
    general = workbook_format(source) or plain.NAME
    if is_segment_form(grid):
        return _of_limit("limit segments", limit_table(grid, request))
    if with_ranges_split(grid):
        return _of_limit(general, limit_table(grid, request))
    document = scan_grid(grid)
    if (name := scan_format(document)) != plain.NAME:
        return _of_scan(name, "scan", scan_traces(document, request))
    kind = "limit" if limit_format(document) else "factor" if factor_format(document) else _kind(document, request)
    if kind == "factor":
        return _of_factor(factor_format(document) or general, factor_table(document, request))
    if kind == "limit":
        return _of_limit(limit_format(document) or general, limit_table(grid, request))
    return _of_scan(general, kind, scan_traces(document, request))


def _kind(document: ParsedDocument, request: Request) -> str:
    """Only a guess from the headings. In a set-up, the key that names a file says what it is."""
    tables = find_tables(document)
    try:
        table, fields = choose(tables, request.column)[0]
    except UnclearFile:  # the reader of its kind may know that name, and else says what it offers
        table, fields = tables[0], []
    headings = [field.heading for field in fields or table.values]
    quantities = {heading.quantity for heading in headings}
    title = parse_heading(table.title)
    if "limit" not in quantities and title.quantity == "limit" and (title.words[0] == "limit" or len(title.words) <= 3):
        return "limit"
    if any(heading.quantity == "level" and (heading.unit != "dB" or heading.detector) for heading in headings):
        return "scan"
    if "limit" in quantities:
        return "limit"
    is_factor = quantities & {*CORRECTIONS, "reflection"} or any(heading.unit for heading in headings)
    return "factor" if is_factor else "table"


def _curve(
    name: str, frequency_hz: FloatArray, level: FloatArray, unit: str | None, detector: str | None, details: Any
) -> TraceSummary:
    finite = np.isfinite(level)
    top = int(np.where(finite, level, -np.inf).argmax())
    highest, at_hz = (float(level[top]), float(frequency_hz[top])) if finite.any() else (None, None)
    stated = {key: str(value) for key, value in details.items() if value}
    return TraceSummary(
        name, level.size, float(frequency_hz[0]), float(frequency_hz[-1]), unit, detector, highest, at_hz, stated
    )


def _of_scan(name: str, kind: str, traces: list[Trace]) -> Inspection:
    curves = [_curve(t.name, t.frequency_hz, t.level, t.unit, t.detector, _details(t)) for t in traces]
    return Inspection(name, kind, curves, tuple(dict.fromkeys(note for trace in traces for note in trace.notes)))


def _details(trace: Trace) -> dict[str, Any]:
    bandwidth_hz = trace.bandwidth_hz
    overloaded = int(np.broadcast_to(False if trace.overload is None else trace.overload, trace.level.shape).sum())
    missing = int(np.isnan(trace.level).sum())
    return {
        **{key: value for key, value in trace.settings.items() if key != "Detector"},
        "RBW": None if bandwidth_hz is None else format_band(float(np.min(bandwidth_hz)), float(np.max(bandwidth_hz))),
        "Trace mode": trace.trace_mode,
        "Position": trace.position,
        "Operating mode": trace.mode,
        "Distance": trace.distance_m and f"{trace.distance_m:g} m",
        "Factors already applied": {True: "yes", False: "no", None: None}[trace.factors_applied],
        "Final readings": trace.final and "yes",
        "Ambient": trace.ambient and "yes",
        "Overloaded points": overloaded,
        "Points with no level": missing,
    }


def _of_factor(name: str, table: FactorTable) -> Inspection:
    uncertainty = table.uncertainty_db is not None and f"up to {table.uncertainty_db.max():.3g} dB (k = 2)"
    details = {
        "Quantity": table.quantity,
        "Lowest value": f"{table.value_db.min():.2f}",
        "Interpolation": table.interpolation,
        "Uncertainty": uncertainty,
    }
    curve = _curve("Factor", table.frequency_hz, table.value_db, table.unit, None, details)
    return Inspection(name, "factor", [curve], table.notes)


def _of_limit(name: str, table: LimitTable) -> Inspection:
    curves = []
    for detector in dict.fromkeys(segment.detector for segment in table.segments):
        segments = [segment for segment in table.segments if segment.detector == detector]
        ends = [end for s in segments for end in ((s.start_hz, s.start_level), (s.stop_hz, s.stop_level))]
        frequency_hz, level = np.array(list(dict.fromkeys(ends))).T
        details = {"Interpolation": ", ".join(sorted({s.interpolation for s in segments if s.interpolation}))}
        curves.append(_curve("Limit", frequency_hz, level, table.unit, detector, {**table.stated, **details}))
    return Inspection(name, "limit", curves, table.notes)


def _of_network(file: NetworkFile) -> Inspection:
    network = file.network
    with np.errstate(divide="ignore"):
        magnitude_db = 20 * np.log10(np.abs(network.s))
    details = {"Reference": ", ".join(dict.fromkeys(f"{ohms.real:g} ohm" for ohms in network.z0[0])), **file.stated}
    terms = sorted(np.ndindex(network.nports, network.nports), key=lambda term: term != (1, 0))
    curves = [_curve(f"S{i + 1}{j + 1}", network.f, magnitude_db[:, i, j], "dB", None, details) for i, j in terms]
    return Inspection("Touchstone", "network", curves, file.notes)
