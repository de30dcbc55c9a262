"""Plots of the bench at the frequencies that were measured: its uncertainty and its corrections."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from emcpost.compliance.series import Series
from emcpost.evaluation.result import Result
from emcpost.report.colours import LIMIT_COLOUR, TRACE_COLOURS
from emcpost.report.figure import frequency_axis, literal, new_figure, thin
from emcpost.report.spectrum import mark_simulated
from emcpost.uncertainty.methods import u_cispr_bands
from emcpost.units import FloatArray

_COLUMNS = 600
_MOST_POSITIONS = 4
_FEW_POINTS = 40
_LEGEND = {"loc": "upper left", "bbox_to_anchor": (1.005, 1), "frameon": False, "fontsize": 9, "borderaxespad": 0}


def uncertainty_figure(result: Result) -> Any:
    figure, (axes,) = new_figure(size_in=(9.6, 2.6))
    measurement = result.setup.measurement
    for (label, _, frequency_hz, u_lab_db), colour in zip(_by_position(result, "u_lab_db"), cycle(TRACE_COLOURS)):
        _plot(axes, frequency_hz, u_lab_db, color=colour, label=literal(", ".join(filter(None, ["U_lab", label]))))
    for number, (*band_hz, u_cispr_db) in enumerate(u_cispr_bands(measurement.method, measurement.edition)):
        if band_hz[0] < measurement.range_hz[1] and band_hz[1] > measurement.range_hz[0]:
            label = "U_cispr" if "U_cispr" not in axes.get_legend_handles_labels()[1] else f"_{number}"
            axes.plot(band_hz, [u_cispr_db] * 2, "--", color=LIMIT_COLOUR, label=label)
    low, high = axes.get_ylim()
    axes.set_ylim(max(0, low - 0.5), high + 0.5)
    axes.set_ylabel("Uncertainty, dB")
    axes.legend(**_LEGEND)
    return _finished(figure, result)


def correction_figure(result: Result) -> Any:
    figure, (axes,) = new_figure(size_in=(9.6, 2.8))
    colours = cycle(TRACE_COLOURS)
    drawn: list[tuple[str, FloatArray]] = []
    groups = _by_position(result, "correction_db")
    for (label, position, frequency_hz, total_db), dashes in zip(groups, cycle(("-", "--", "-.", ":"))):
        for part, added_db in result.setup.chain.part_curves(frequency_hz, position):
            if part not in [name for name, _ in drawn]:
                drawn.append((part, added_db))
                _plot(axes, frequency_hz, added_db, color=next(colours), label=literal(part[:32]), zorder=3)
        name = literal(", ".join(filter(None, ["Total", label])))
        _plot(axes, frequency_hz, total_db, color="#222222", linewidth=2.4, linestyle=dashes, label=name)
    axes.margins(y=0.18)
    axes.set_ylabel("Added to the reading, dB")
    axes.legend(**_LEGEND)
    return _finished(figure, result)


def _finished(figure: Any, result: Result) -> Any:
    frequency_axis(figure.axes[-1], *result.setup.measurement.range_hz)
    if result.simulated:
        mark_simulated(figure.axes[0])
    return figure


def _plot(axes: Any, frequency_hz: FloatArray, values: FloatArray, **style: Any) -> None:
    axes.plot(frequency_hz, values, marker="." if frequency_hz.size < _FEW_POINTS else "", **style)


def _measured(series: Sequence[Series], name: str) -> tuple[FloatArray, FloatArray]:
    """One of the bench's figures at the points of several series, thinned."""
    picks = [thin(each.frequency_hz, getattr(each, name), _COLUMNS) for each in series]
    frequency_hz, values = (
        np.concatenate([getattr(each, key)[kept] for each, kept in zip(series, picks, strict=True)])
        for key in ("frequency_hz", name)
    )
    frequency_hz, first = np.unique(frequency_hz, return_index=True)
    return frequency_hz, values[first]


def _by_position(result: Result, name: str) -> list[tuple[str, str | None, FloatArray, FloatArray]]:
    """A label, a position and its curve. Positions with the same curve share one, and the highest curves come first."""
    groups: list[tuple[list[str | None], FloatArray, FloatArray]] = []
    for position in dict.fromkeys(series.position for series in result.series):
        frequency_hz, values = _measured([series for series in result.series if series.position == position], name)
        for positions, other_hz, others in groups:
            inside = other_hz[0] <= frequency_hz[0] and frequency_hz[-1] <= other_hz[-1]
            if inside and np.allclose(np.interp(frequency_hz, other_hz, others), values, atol=0.02, equal_nan=True):
                positions.append(position)
                break
        else:
            groups.append(([position], frequency_hz, values))
    groups.sort(key=lambda group: -np.fmax.reduce(group[2], initial=-np.inf))
    return [
        ("" if len(groups) == 1 else ", ".join(filter(None, positions))[:24], positions[0], frequency_hz, values)
        for positions, frequency_hz, values in groups[:_MOST_POSITIONS]
    ]
