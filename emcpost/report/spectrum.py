"""The plot of a result: traces, limits, the uncertainty band and the listed emissions."""

from itertools import cycle
from typing import Any

import numpy as np

from emcpost.compliance.limits import Limit
from emcpost.compliance.series import Series
from emcpost.report.figure import (
    LIMIT_COLOUR,
    LIMIT_DASHES,
    TRACE_COLOURS,
    frequency_axis,
    literal,
    new_figure,
    pretty_unit,
    thin,
)
from emcpost.sessions.result import Result
from emcpost.units import FloatArray, format_frequency

STATUS_COLOURS = {"pass": "#1b7837", "fail": LIMIT_COLOUR, "inconclusive": "#b35c00"}
_FINAL_MARKERS = {"peak": "^", "quasi-peak": "D", "average": "s"}
_NUMBERED = 12
_MOST_SHOWN_DB = 130.0


def spectrum_figure(result: Result, size_in: tuple[float, float] = (11.0, 6.2)) -> Any:
    figure, (axes,) = new_figure(size_in=size_in)
    range_hz = result.setup.measurement.range_hz
    sweeps = [series for series in result.series if series.swept.any()]
    for series, colour in zip(sweeps, cycle(TRACE_COLOURS)):
        _draw_sweep(axes, series, colour, sweep_label(series, sweeps))
    for series in result.ambient:
        axes.plot(*_line(series)[:2], color="#999999", linewidth=0.6, label="Ambient (product off)", zorder=1.5)
    _draw_finals(axes, [series for series in result.series if series not in sweeps])
    for detector in result.setup.limit.detectors:
        frequency_hz, level = limit_line(result.setup.limit, detector, range_hz)
        if frequency_hz.size:
            axes.plot(
                frequency_hz,
                level,
                LIMIT_DASHES[detector],
                color=LIMIT_COLOUR,
                linewidth=1.7,
                label=f"Limit, {detector}",
                zorder=4,
            )
    _mark_emissions(axes, result.emissions)
    frequency_axis(axes, *range_hz)
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, high - _MOST_SHOWN_DB), high + max(4.0, 0.05 * (high - low)))
    axes.set_ylabel(f"Level, {pretty_unit(result.unit)}")
    _add_titles(axes, result)
    handles = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def sweep_label(series: Series, sweeps: list[Series]) -> str:
    """As short as tells it from the others."""
    alike = [each for each in sweeps if (each.position, each.detector) == (series.position, series.detector)]
    name = series.name if len(alike) > 1 else series.position
    return f"{name}, {series.detector}" if name else series.detector.capitalize()


def limit_line(limit: Limit, detector: str, range_hz: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """Points to draw, with upright steps, and a NaN in each gap."""
    corners_hz = np.array([edge for each in limit.segments for edge in (each.start_hz, each.stop_hz)])
    pieces = [np.empty(0)]
    for start_hz, stop_hz in limit.spans_hz(range_hz, detector):
        grid_hz = np.concatenate(
            [np.geomspace(start_hz or stop_hz / 1e6, stop_hz, 200), corners_hz * (1 - 1e-9), corners_hz * (1 + 1e-9)]
        )
        pieces += [np.unique(grid_hz.clip(start_hz, stop_hz)), np.array([np.nan])]
    frequency_hz = np.concatenate(pieces)
    level = np.full(frequency_hz.shape, np.nan)
    known = ~np.isnan(frequency_hz)
    level[known] = limit.level(detector, frequency_hz[known])
    return frequency_hz, level


def _line(series: Series) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Frequency, level and U_lab, thinned, and broken at each hole so that no line hides one."""
    level = np.where(series.missing, np.nan, series.level)
    holes = np.flatnonzero(~series.swept)[:2000]
    kept = np.union1d(thin(series.frequency_hz, level), [*holes, *(holes + 1)]).astype(int)
    breaks = np.searchsorted(kept, holes + 1)
    frequency_hz, level, u_lab_db = (
        np.insert(values[kept], breaks, np.nan) for values in (series.frequency_hz, level, series.u_lab_db)
    )
    return frequency_hz, level, u_lab_db


def _draw_sweep(axes: Any, series: Series, colour: str, label: str) -> None:
    frequency_hz, level, u_lab_db = _line(series)
    axes.plot(frequency_hz, level, color=colour, linewidth=0.7, label=literal(label), zorder=3)
    axes.fill_between(frequency_hz, level - u_lab_db, level + u_lab_db, color=colour, alpha=0.16, linewidth=0, zorder=1)
    axes.fill_between([], [], color="#777777", alpha=0.25, linewidth=0, label="Level ± U_lab")
    # Between the points of a list, or beyond a hole, a reading has no line to show it.
    alone = ~(np.append(series.swept, False) | np.append(False, series.swept))
    axes.plot(series.frequency_hz[alone], series.level[alone], ".", color=colour, zorder=3)


def _draw_finals(axes: Any, finals: list[Series]) -> None:
    for series in finals:
        axes.errorbar(
            series.frequency_hz,
            np.where(series.missing, np.nan, series.level),
            series.u_lab_db,
            fmt=_FINAL_MARKERS.get(series.detector, "o"),
            color="#222222",
            markerfacecolor="white" if series.detector == "average" else "#222222",
            markersize=4.5,
            elinewidth=0.7,
            capsize=2,
            label=f"Final, {series.detector}",
            zorder=5,
        )


def _mark_emissions(axes: Any, emissions: list[dict[str, Any]]) -> None:
    for number, row in enumerate(emissions, 1):
        colour, place = STATUS_COLOURS[row["status"]], (row["frequency_hz"], row["level"])
        axes.plot(
            *place,
            "o",
            markersize=9,
            markerfacecolor="none",
            color=colour,
            zorder=6,
            clip_on=False,
            label=f"Emission, {row['status']}",
        )
        if number <= _NUMBERED:
            axes.annotate(
                str(number),
                place,
                (5, 6),
                textcoords="offset points",
                color=colour,
                fontsize=9,
                weight="bold",
                zorder=7,
            )


def _add_titles(axes: Any, result: Result) -> None:
    worst = result.worst
    margin = f": margin {worst['margin_db']:+.2f} dB at {format_frequency(worst['frequency_hz'])}" if worst else ""
    axes.set_title(result.verdict.upper() + margin, loc="left", color=STATUS_COLOURS[result.verdict], weight="bold")
    about = f"{result.setup.limit.name}, rule {result.setup.rule.name}" + (
        ", SIMULATED DATA" if result.simulated else ""
    )
    axes.set_title(literal(about), loc="right", fontsize=9)
