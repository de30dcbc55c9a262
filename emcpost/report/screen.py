"""Spectra for the workbench's plot: the part that is in view, and a live scan as it grows. No peak is lost."""

import math
from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np

from emcpost.compliance.comparison import NO_ROW, STATUSES
from emcpost.evaluation.result import Result
from emcpost.report.colours import AMBIENT_COLOUR, FINAL_COLOUR, TRACE_COLOURS
from emcpost.report.curves import PlotCurve, Spectrum, ambient_curve, limit_curves, series_curve
from emcpost.report.figure import logarithmic_range_hz, pretty_unit, thin
from emcpost.sessions.live.hooks import Arrival
from emcpost.setup.loaded import Setup
from emcpost.units import FloatArray

_COLUMNS_IN_VIEW = 3000  # shared by the curves
_MOST_COLUMNS = 10**8
_MOST_HARMONICS = 1000
_SWEEPS = ("prescan", "sweep", "ambient")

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
            look = "sweep", _label(series.position, series.traces[0].mode, series.detector), next(colours)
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


def harmonics_hz(clock_hz: float, range_hz: Band) -> list[tuple[int, float]]:
    """The order and the frequency of a clock's first harmonics in the range.

    >>> harmonics_hz(25e6, (30e6, 100e6))
    [(2, 50000000.0), (3, 75000000.0), (4, 100000000.0)]
    """
    orders = range(max(1, math.ceil(range_hz[0] / clock_hz)), math.floor(range_hz[1] / clock_hz) + 1)
    return [(order, order * clock_hz) for order in orders[:_MOST_HARMONICS]]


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


class GrowingSpectrum:
    """The sweeps of a live scan so far. A band that is swept again, as at each angle of a table, holds its maximum."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._sweeps: dict[str, dict[tuple[float, float, int], tuple[FloatArray, FloatArray]]] = {}
        self._finals: dict[str, list[tuple[float, float]]] = {}

    def add(self, arrival: Arrival) -> None:
        frequency_hz = arrival.frequency_hz
        for detector, level in arrival.levels.items():
            if arrival.purpose == "final":
                self._finals.setdefault(detector, []).extend(zip(frequency_hz.tolist(), level.tolist(), strict=True))
            elif arrival.purpose in _SWEEPS and level.size:
                ambient = "Ambient" if arrival.purpose == "ambient" else None
                label = _label(ambient, arrival.position, arrival.traces[0].mode, detector)
                pieces = self._sweeps.setdefault(label, {})
                grid = (frequency_hz[0], frequency_hz[-1], level.size)
                pieces[grid] = frequency_hz, np.fmax(level, pieces[grid][1]) if grid in pieces else level

    def spectrum(self, columns: int) -> Spectrum:
        curves = []
        for (label, pieces), colour in zip(self._sweeps.items(), cycle(TRACE_COLOURS), strict=False):
            frequency_hz, level = _highest_at_each(*map(np.concatenate, zip(*pieces.values(), strict=True)))
            kept = thin(frequency_hz, level, columns // len(self._sweeps))
            look = ("faint", label, AMBIENT_COLOUR) if label.startswith("Ambient") else ("sweep", label, colour)
            curves.append(PlotCurve(*look, "", frequency_hz[kept], level[kept]))
        for detector, readings in self._finals.items():
            points = _highest_at_each(*np.array(readings).T)
            curves.append(PlotCurve("final", f"Final, {detector}", FINAL_COLOUR, detector, *points))
        limit, range_hz = self.setup.limit, self.setup.measurement.range_hz
        return Spectrum(range_hz, limit.unit, [*curves, *limit_curves(limit, range_hz)], [])


def _band(row: dict[str, Any]) -> tuple[float, float] | None:
    level, u_lab_db = row["level"], row["u_lab_db"]
    return None if level is None or u_lab_db is None else (level + u_lab_db, level - u_lab_db)


def _label(*words: str | None) -> str:
    return ", ".join(filter(None, words))


def _highest_at_each(frequency_hz: FloatArray, level: FloatArray) -> tuple[FloatArray, FloatArray]:
    order = np.lexsort((-level, frequency_hz))
    once = order[np.diff(frequency_hz[order], prepend=-1.0) > 0]
    return frequency_hz[once], level[once]
