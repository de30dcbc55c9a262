"""A spectrum as the lines and marks to draw, thinned. The picture and the page's zooming plot are both made of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emcpost.compliance.comparison import NO_ROW, Comparison
from emcpost.compliance.limits import Limit
from emcpost.compliance.series import Series
from emcpost.evaluation.result import Result
from emcpost.report.by_position import PositionResult
from emcpost.report.colours import AMBIENT_COLOUR, FINAL_COLOUR, LIMIT_COLOUR, TRACE_COLOURS
from emcpost.report.figure import logarithmic_range_hz, thin
from emcpost.trace import DETECTORS
from emcpost.units import FloatArray

_LEAST_COLUMNS = 300
_MOST_HOLES = 2000
_LONGEST_LABEL = 44


@dataclass(frozen=True, eq=False)
class AgainstLimit:
    """The points of a curve against one limit."""

    detector: str
    limit: FloatArray
    margin_db: FloatArray
    status: NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class PlotCurve:
    """A NaN level breaks the line. Curves of one label share an entry in the legend."""

    kind: str  # "sweep", "faint" (an ambient scan, or an earlier run), "final" or "limit"
    label: str
    colour: str
    detector: str
    frequency_hz: FloatArray
    level: FloatArray
    u_lab_db: FloatArray | None = None
    checks: Sequence[AgainstLimit] = ()
    about: str = ""  # for the read-out, where the label does not say all
    thinned: bool = False


@dataclass(frozen=True, eq=False)
class Spectrum:
    range_hz: tuple[float, float]
    unit: str
    curves: Sequence[PlotCurve]
    marks: Sequence[Mapping[str, Any]] = field(repr=False)  # number, frequency_hz, level, status
    excluded_hz: Sequence[tuple[float, float]] = ()


def position_spectrum(result: Result, part: PositionResult, columns: int) -> Spectrum:
    """`columns` are shared by all its series; each keeps a few points."""
    range_hz, limit = result.setup.measurement.range_hz, result.setup.limit
    sweeps = [series for series in part.series if series.is_sweep]
    size = sum(series.frequency_hz.size for series in (*part.series, *part.ambient))
    points = [point for emission in part.emissions for point in emission.by_limit.values()]
    curves = [ambient_curve(series, columns / size) for series in part.ambient]
    colours = cycle(TRACE_COLOURS)
    # The highest detector lies at the back, and has the same colour in every plot.
    for series in sorted(part.series, key=lambda series: DETECTORS.index(series.detector)):
        if series.is_sweep:
            look = "sweep", _sweep_label(series, sweeps), next(colours)
        else:
            look = "final", f"Final, {series.detector}", FINAL_COLOUR
        listed = [point.index for point in points if point.series is series]
        curves.append(series_curve(series, result.decision.comparisons, *look, columns / size, listed))
    curves += limit_curves(limit, range_hz)
    marks = [
        {
            "number": number,
            "frequency_hz": emission.top.frequency_hz,
            "level": float(emission.top.series.level[emission.top.index]),
            "status": emission.status,
        }
        for number, emission in enumerate(part.emissions, 1)
    ]
    return Spectrum(range_hz, result.unit, curves, marks, [each.range for each in result.setup.sections.exclude])


def ambient_curve(series: Series, columns_a_point: float) -> PlotCurve:
    return series_curve(series, (), "faint", "Ambient (product off)", AMBIENT_COLOUR, columns_a_point)


def series_curve(
    series: Series,
    comparisons: Iterable[Comparison],
    kind: str,
    label: str,
    colour: str,
    columns_a_point: float,
    listed: Sequence[int] = (),
) -> PlotCurve:
    own = [comparison for comparison in comparisons if comparison.series is series]
    level = np.where(series.missing, np.nan, series.level)
    columns = max(_LEAST_COLUMNS, round(columns_a_point * level.size))
    holes = np.flatnonzero(~series.swept)[:_MOST_HOLES]
    # At a step of the limit the highest point of a column need not be the one that fails, so margins count too.
    picks = [thin(series.frequency_hz, values, columns) for values in (level, *(each.margin_db for each in own))]
    kept = np.unique(np.concatenate([*picks, holes, holes + 1, np.array(listed, dtype=int)]))
    holes_before = np.append(0, np.cumsum(~series.swept))[kept]
    breaks = np.flatnonzero(np.diff(holes_before)) + 1 if kind != "final" else holes[:0]

    def taken(values: Any, between: float = np.nan) -> Any:
        return np.insert(values[kept], breaks, between)

    return PlotCurve(
        kind,
        label if len(label) <= _LONGEST_LABEL else f"{label[:20]}…{label[-(_LONGEST_LABEL - 21) :]}",
        colour,
        series.detector,
        np.insert(series.frequency_hz[kept], breaks, series.frequency_hz[kept[breaks]]),
        taken(level),
        taken(series.u_lab_db),
        [
            AgainstLimit(each.limit_detector, taken(each.limit), taken(each.margin_db), taken(each.status, NO_ROW))
            for each in own
        ],
        series.position or "" if kind == "final" else "",
        kept.size < level.size,
    )


def _sweep_label(series: Series, sweeps: Sequence[Series]) -> str:
    """As short as tells it from the others."""
    alike = [each for each in sweeps if (each.place, each.detector) == (series.place, series.detector)]
    several_positions = len({each.place for each in sweeps}) > 1
    name = series.name if len(alike) > 1 else series.label if several_positions else ""
    return f"{name}, {series.detector}" if name else series.detector.capitalize()


def limit_curves(limit: Limit, range_hz: tuple[float, float]) -> list[PlotCurve]:
    lines = {detector: limit_line(limit, detector, range_hz) for detector in limit.detectors}
    return [
        PlotCurve("limit", f"Limit, {detector}", LIMIT_COLOUR, detector, frequency_hz, level)
        for detector, (frequency_hz, level) in lines.items()
        if frequency_hz.size
    ]


def limit_line(limit: Limit, detector: str, range_hz: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """Points to draw, with upright steps, and a NaN level in each gap."""
    corners_hz = np.array([edge for each in limit.segments for edge in (each.start_hz, each.stop_hz)])
    frequencies_hz, levels = [np.empty(0)], [np.empty(0)]
    for start_hz, stop_hz in limit.spans_hz(range_hz, detector):
        even_hz = np.geomspace(*logarithmic_range_hz(start_hz, stop_hz), 200)
        grid_hz = np.concatenate([even_hz, corners_hz * (1 - 1e-9), corners_hz * (1 + 1e-9)])
        grid_hz = np.unique(grid_hz.clip(start_hz, stop_hz))
        frequencies_hz.append(np.append(grid_hz, stop_hz))
        levels.append(np.append(limit.level(detector, grid_hz), np.nan))
    return np.concatenate(frequencies_hz), np.concatenate(levels)
