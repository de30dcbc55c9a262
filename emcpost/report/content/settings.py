"""How the instrument was set: a few rows for the reader, and for the annex all else that it or its files said."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from emcpost.evaluation.result import Result
from emcpost.findings import name_some
from emcpost.report.content.words import remarks, short_detector
from emcpost.report.document import Cell, Chapter, Column, Facts, Remarks, Table
from emcpost.report.numbers import NO_FIGURE
from emcpost.trace import Trace
from emcpost.units import format_band, format_frequency

_MOST_PRINTED_ROWS = 24
_NAMED_VALUES = 4


def _frequency(frequency_hz: float | None) -> str:
    return "" if frequency_hz is None else format_frequency(frequency_hz, 4)


def _time(time_s: float | None) -> str:
    if time_s is None:
        return ""
    return f"{time_s:.4g} s" if time_s >= 1 else f"{1e3 * time_s:.4g} ms"


def _bandwidth(trace: Trace) -> str:
    if trace.bandwidth_hz is None:
        return "not stated"
    return _listed(map(_frequency, np.unique(trace.bandwidth_hz)))


def _overload(trace: Trace) -> str:
    return "not known" if trace.overload is None else "YES" if np.any(trace.overload) else "no"


# A column is left out if no trace states it.
_SETTINGS: dict[str, Callable[[Trace], str]] = {
    "Detector": lambda trace: short_detector(str(trace.detector)),
    "Bandwidth": _bandwidth,
    "Video": lambda trace: _frequency(trace.video_bandwidth_hz),
    "Time a point": lambda trace: _time(trace.measuring_time_s),
    "Sweep time": lambda trace: _time(trace.sweep_time_s),
    "Attenuation": lambda trace: "" if trace.attenuation_db is None else f"{trace.attenuation_db:g} dB",
    "Trace mode": lambda trace: trace.trace_mode or "",
    "Own factors": lambda trace: "applied" if trace.factors_applied else "",
    "Overload": _overload,
}


def settings_chapter(result: Result) -> Chapter | None:
    """One row for each kind of reading and each bandwidth, whatever the number of sweeps and positions."""
    groups: dict[tuple[str, str], list[Trace]] = {}
    for series in (*result.series, *result.ambient):
        for trace in series.traces:
            use = "Ambient" if trace.ambient else "Scan" if series.is_sweep else "Final readings"
            groups.setdefault((use, _bandwidth(trace)), []).append(trace)
    if not groups:
        return None
    stated = {
        heading: setting
        for heading, setting in _SETTINGS.items()
        if any(setting(trace) for traces in groups.values() for trace in traces)
    }
    rows = [
        [*_what_and_where(use, traces), *(Cell(_listed(map(each, traces)) or NO_FIGURE) for each in stated.values())]
        for (use, _), traces in groups.items()
    ]
    columns = [Column(heading) for heading in ("Readings", "Range", *stated)]
    return Chapter("settings", "Instrument settings", [Table(columns, rows, _MOST_PRINTED_ROWS)])


def notes_chapter(result: Result) -> Chapter | None:
    notes, settings = remarks(result.findings, "note"), _other_settings(result)
    if not (notes or settings.pairs):
        return None
    # A laboratory's template knows this chapter by the name "warnings".
    return Chapter("warnings", "Notes on how it was measured", [Remarks(notes), settings])


def _other_settings(result: Result) -> Facts:
    """In the words of the file or the driver. They decide nothing."""
    values: dict[str, list[str]] = {}
    for trace in result.traces:
        for key, value in trace.settings.items():
            values.setdefault(key[:1].upper() + key[1:], []).append(str(value))
    return Facts([(key, _listed(each)) for key, each in values.items()], across=True)


def _what_and_where(use: str, traces: Sequence[Trace]) -> list[Cell]:
    kinds = _listed(trace.scan_kind or "" for trace in traces) if use == "Scan" else ""
    edges_hz = [float(trace.frequency_hz[end]) for trace in traces for end in (0, -1)]
    steps_hz = [float(np.median(np.diff(each.frequency_hz))) for each in traces if each.frequency_hz.size > 1]
    step = f"step {_listed(map(_frequency, steps_hz))}" if steps_hz and use != "Final readings" else ""
    return [
        Cell(", ".join(filter(None, [use, kinds])), detail=_listed(trace.position or "" for trace in traces)),
        Cell(format_band(min(edges_hz), max(edges_hz)), detail=step),
    ]


def _listed(texts: Iterable[str]) -> str:
    return name_some([text for text in dict.fromkeys(texts) if text], _NAMED_VALUES)
