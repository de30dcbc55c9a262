"""The chapters on the bench: its corrections, its equipment, and how the instrument was set."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date
from pathlib import PureWindowsPath

import numpy as np

from emcpost.evaluation.result import Result
from emcpost.findings import name_some
from emcpost.report.bench_plots import correction_figure
from emcpost.report.document import Block, Cell, Chapter, Column, Facts, Picture, Table, Text
from emcpost.report.figure import png_bytes
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import NO_FIGURE
from emcpost.setup.chain.build import PartSection
from emcpost.setup.section import Equipment
from emcpost.trace import Trace
from emcpost.units import format_band, format_frequency

_MOST_GROUPS = 24
_MOST_PRINTED_GROUPS = 60
_NAMED_VALUES = 4

Use = tuple[str, Trace]  # what a trace served as, and its points inside the range


def _days(result: Result) -> list[date | None]:
    return [trace.measured_on or result.setup.sections.scan.date for trace in result.traces]


def days_of_test(result: Result) -> str:
    """Empty if no scan has a date."""
    days = _days(result)
    known = sorted(set(filter(None, days)))
    text = f"{known[0]} to {known[-1]}" if len(known) > 1 else "".join(map(str, known))
    return text + (" (some scans are undated)" if known and None in days else "")


def corrections_chapter(result: Result, fonts: Fonts) -> Chapter | None:
    if not result.series:
        return None
    picture = Picture(png_bytes(correction_figure(result), fonts), "What each part adds to a reading")
    caption = "What each part of the chain adds to a reading, at the measured frequencies. A gain is negative."
    return Chapter("corrections", "Corrections", [picture, Text(caption, "note")])


def equipment_chapter(result: Result) -> Chapter:
    sections = result.setup.sections
    last_day = max(filter(None, _days(result)), default=None)
    columns = [Column(heading) for heading in ("Part", "Model", "Serial number", "Calibration due", "Correction")]

    def row(kind: str, equipment: Equipment, correction: str) -> list[Cell]:
        due = equipment.calibration_due
        overdue = due and last_day and due < last_day
        return [
            Cell(kind, detail=equipment.name),
            Cell(equipment.model or NO_FIGURE),
            Cell(equipment.serial or NO_FIGURE),
            Cell(f"{due}, overdue", status="fail") if overdue else Cell(str(due or NO_FIGURE)),
            Cell(correction),
        ]

    rows = [row(part.kind, part, _correction(part)) for part in sections.chain]
    return Chapter("equipment", "Equipment", [Table(columns, [*rows, row("receiver", sections.receiver, NO_FIGURE)])])


def _correction(part: PartSection) -> str:
    words = []
    if key := part.value_key:
        value = getattr(part, key)
        if isinstance(value, float):
            words.append(f"{key.replace('_', ' ')} {value:g} dB")
        else:
            words.append(f"{key.replace('_', ' ')} {PureWindowsPath(value).name if isinstance(value, str) else ''}")
    words += ["applied by the instrument"] if part.applied else []
    words += [format_band(*part.range)] if part.range else []
    return ", ".join([*words, *([f"at {part.position}"] if part.position else [])])


def settings_chapter(result: Result) -> Chapter | None:
    uses = [
        ("ambient" if trace.ambient else "sweep" if series.swept.any() else "final", trace)
        for series in (*result.series, *result.ambient)
        for trace in series.traces
    ]
    if not uses:
        return None
    settings = [_settings(trace) for _, trace in uses]
    common = {key: value for key, value in settings[0].items() if all(each.get(key) == value for each in settings)}

    def alike(use: Use) -> Hashable:
        return use[0], use[1].position, use[1].detector, _bandwidth(use[1])

    groups = _grouped(uses, lambda use: (alike(use), use[1].source, *_settings(use[1]).items()))
    if len(groups) > _MOST_GROUPS:
        groups = _grouped(uses, alike)
    columns = [*map(Column, ("Scan", "Detector", "Range")), Column("Points", numeric=True), Column("Bandwidth")]
    rows = [_group_row(group, common) for group in groups]
    if any(row[-1].text for row in rows):
        columns.append(Column("Other settings"))
    blocks: list[Block] = [Table(columns, [row[: len(columns)] for row in rows], _MOST_PRINTED_GROUPS)]
    if common:
        blocks.append(Facts(list(common.items()), across=True))
    return Chapter("settings", "Instrument settings", blocks)


def _grouped(uses: Iterable[Use], key: Callable[[Use], Hashable]) -> list[list[Use]]:
    groups: dict[Hashable, list[Use]] = {}
    for use in uses:
        groups.setdefault(key(use), []).append(use)
    return list(groups.values())


def _settings(trace: Trace) -> dict[str, str]:
    """As the file or the driver gave them, less what has a column of its own."""
    told = {key[:1].upper() + key[1:]: str(value) for key, value in trace.settings.items()}
    told.setdefault("Trace mode", trace.trace_mode or "")
    told["Overload"] = "not known" if trace.overload is None else "YES" if np.any(trace.overload) else "no"
    told["Factors in the instrument"] = "applied" if trace.factors_applied else ""
    return {key: value for key, value in told.items() if value and key not in ("Detector", "RBW")}


def _bandwidth(trace: Trace) -> str:
    if trace.bandwidth_hz is None:
        return "not stated"
    return name_some([format_frequency(each_hz, 4) for each_hz in np.unique(trace.bandwidth_hz)], _NAMED_VALUES)


def _group_row(group: Sequence[Use], common: dict[str, str]) -> list[Cell]:
    (kind, first), traces = group[0], [trace for _, trace in group]
    values: dict[str, dict[str, None]] = {}
    for trace in traces:
        for key, value in _settings(trace).items():
            if key not in common:
                values.setdefault(key, {})[value] = None
    sources = dict.fromkeys(PureWindowsPath(trace.source).name for trace in traces if trace.source)
    what = ", ".join(filter(None, [first.position, kind, f"{len(traces)} traces" if len(traces) > 1 else ""]))
    points = sum(trace.frequency_hz.size for trace in traces)
    edges_hz = [float(trace.frequency_hz[end]) for trace in traces for end in (0, -1)]
    return [
        Cell(what, detail=name_some(list(sources), 2)),
        Cell(str(first.detector)),
        Cell(format_band(min(edges_hz), max(edges_hz))),
        Cell(str(points), points),
        Cell(_bandwidth(first)),
        Cell("; ".join(f"{key}: {name_some(list(each), _NAMED_VALUES)}" for key, each in values.items())),
    ]
