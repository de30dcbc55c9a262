"""A spectrum for the workbench's plot: the part that is in view. No peak is lost."""

import math
from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np

from emcpost.compliance.comparison import NO_ROW, STATUSES
from emcpost.evaluation.result import Result
from emcpost.report.colours import FINAL_COLOUR, TRACE_COLOURS
from emcpost.report.curves import PlotCurve, Spectrum, ambient_curve, limit_curves, series_curve
from emcpost.report.figure import logarithmic_range_hz, pretty_unit
from emcpost.units import FloatArray

_COLUMNS_IN_VIEW = 3000  # shared by the curves
_MOST_COLUMNS = 10**8

Band = tuple[float, float]


def in_view(spectrum_of: Callable[[int], Spectrum], range_hz: Band, view_hz: Band | None) -> dict[str, Any]:
    """`spectrum_of` thins `range_hz` to a number of columns. The narrower the view, the more it is asked for."""
    whole_hz = logarithmic_range_hz(*range_hz)
    view_hz = view_hz or whole_hz
    zoom = math.log(whole_hz[1] / whole_hz[0]) / math.log(view_hz[1] / view_hz[0])
    spectrum = spectrum_of(min(round(_COLUMNS_IN_VIEW * max(zoom, 1.0)), _MOST_COLUMNS))
    return {
        "range_hz": whole_hz,
        "view_hz": view_hz,
        "unit": pretty_unit(spectrum.unit),
        "curves": [_curve(curve, view_hz) for curve in spectrum.curves],
        "marks": [mark for mark in spectrum.marks if mark["level"] is not None],
    }


def whole_spectrum(result: Result, columns: int) -> Spectrum:
    """Every position in one plot, with the emissions numbered as the result lists them."""
    share = columns / max(1, sum(series.frequency_hz.size for series in (*result.series, *result.ambient)))
    curves = [ambient_curve(each, share) for each in result.ambient]
    colours = cycle(TRACE_COLOURS)
    for series in result.series:
        if series.is_sweep:
            look = "sweep", curve_label(series.position, series.traces[0].mode, series.detector), next(colours)
        else:
            look = "final", f"Final, {series.detector}", FINAL_COLOUR
        listed = [point.index for point in result.decision.emissions if point.series is series]
        curves.append(series_curve(series, result.decision.comparisons, *look, share, listed))
    marks = [
        {"number": number, "band": _band(row), **{key: row[key] for key in ("frequency_hz", "level", "status")}}
        for number, row in enumerate(result.emissions, 1)
    ]
    range_hz = result.setup.measurement.range_hz
    return Spectrum(range_hz, result.unit, [*curves, *limit_curves(result.setup.limit, range_hz)], marks)


def _curve(curve: PlotCurve, view_hz: Band) -> dict[str, Any]:
    first, stop = curve.frequency_hz.searchsorted(view_hz)
    shown = slice(max(first - 1, 0), stop + 2)  # the line goes on to the edges
    frequency_hz, level = curve.frequency_hz[shown], curve.level[shown]
    # A gap shares its frequency with a neighbour, but the plot takes each frequency once.
    gaps = np.flatnonzero(np.isnan(level[1:-1])) + 1
    frequency_hz = frequency_hz.copy()
    frequency_hz[gaps] = (frequency_hz[gaps - 1] + frequency_hz[gaps + 1]) / 2
    once = np.diff(frequency_hz, prepend=-1.0) > 0

    def listed(values: FloatArray) -> list[float | None]:
        return np.where(np.isfinite(values), values.round(3), np.array(None))[once].tolist()

    band = None
    if curve.kind == "sweep" and curve.u_lab_db is not None:
        band = [listed(level + curve.u_lab_db[shown]), listed(level - curve.u_lab_db[shown])]
    return {
        **{key: getattr(curve, key) for key in ("kind", "label", "about", "colour", "detector")},
        "frequency_hz": frequency_hz[once].tolist(),
        "level": listed(level),
        "band": band,
        "against": [
            {
                "detector": check.detector,
                "margin_db": listed(check.margin_db[shown]),
                "status": [None if each == NO_ROW else STATUSES[each] for each in check.status[shown][once].tolist()],
            }
            for check in curve.checks
        ],
    }


def _band(row: dict[str, Any]) -> tuple[float, float] | None:
    level, u_lab_db = row["level"], row["u_lab_db"]
    return None if level is None or u_lab_db is None else (level + u_lab_db, level - u_lab_db)


def curve_label(*words: str | None) -> str:
    return ", ".join(filter(None, words))
