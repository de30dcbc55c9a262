"""A measured cable, reflection or AMN against frequency."""

from textwrap import fill
from typing import Any

import numpy as np

from emcpost.correction import amn
from emcpost.correction.parameters import to_db
from emcpost.report.colours import LIMIT_COLOUR, TRACE_COLOURS
from emcpost.report.figure import frequency_axis, literal, new_figure
from emcpost.sessions.vna.result import Characterisation, Division
from emcpost.units import FloatArray

_TITLES = {
    "cable": "Cable",
    "antenna": "Antenna",
    "amn-output": "AMN output",
    "receiver": "Receiver input",
    "amn": "AMN",
}
_PREVIOUS = {"color": TRACE_COLOURS[5], "linestyle": "--", "linewidth": 1.0}
_RIM = np.exp(2j * np.pi * np.arange(36) / 36)[:, None]


def plot_characterisation(result: Characterisation) -> Any:
    """A matplotlib figure. Each shaded band is the expanded uncertainty."""
    measured = result.measured
    if result.division:
        figure, axes = new_figure(3, size_in=(11.0, 8.5))
        _loss(axes[0], result, "Division factor", result.division.factor_db, result.division.uncertainty_db)
        _impedance(axes[1], axes[2], result, result.division)
    elif result.part == "cable":
        figure, axes = new_figure(2, size_in=(11.0, 7.0))
        _loss(axes[0], result, "Loss", -to_db(measured.s[:, 1, 0]), measured.uncertainty.s21_db)
        _reflections(axes[1], result)
    else:
        figure, axes = new_figure(1, size_in=(11.0, 5.0))
        _reflections(axes[0], result)
    frequency_axis(axes[-1], *measured.frequency_hz[[0, -1]])
    for each in axes:
        each.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, fontsize="small", frameon=False, borderpad=0)
    stated = result.stated
    name = " ".join(filter(None, [_TITLES[result.part], stated.get("name", "")[:60]]))
    title = f"{'SIMULATED  ' if stated['simulated'] == 'yes' else ''}{name}: checks {stated['checks']}"
    colour = "black" if result.status == "pass" else LIMIT_COLOUR
    figure.suptitle(literal(fill(title, 100)), color=colour, fontweight="bold")
    source = f"{stated['instrument'][:80]}, {stated['date']}; calibration: {stated['calibration']}"
    figure.supxlabel(literal(source), fontsize="small")
    return figure


def _curve(
    axes: Any, result: Characterisation, label: str, value: FloatArray, band: tuple[Any, Any], colour: int = 0
) -> None:
    frequency_hz = result.measured.frequency_hz
    axes.plot(frequency_hz, value, color=TRACE_COLOURS[colour], linewidth=1.2, label=label)
    if result.measured.calibrated:
        shade = {"color": TRACE_COLOURS[colour], "alpha": 0.16, "linewidth": 0}
        axes.fill_between(frequency_hz, *band, label=None if colour else "uncertainty, k = 2", **shade)


def _loss(axes: Any, result: Characterisation, label: str, loss_db: FloatArray, uncertainty_db: FloatArray) -> None:
    _curve(axes, result, label, loss_db, (loss_db - uncertainty_db, loss_db + uncertainty_db))
    for previous in result.previous:
        if previous.loss_db is not None:
            axes.plot(previous.frequency_hz, previous.loss_db, label=_label(previous.name), **_PREVIOUS)
    axes.set_ylabel(f"{label} (dB)")


def _reflections(axes: Any, result: Characterisation) -> None:
    measured = result.measured
    for port in range(1 if measured.one_way else measured.s.shape[1]):
        size, uncertainty = np.abs(measured.s[:, port, port]), measured.uncertainty.reflection[:, port]
        band = (np.maximum(size - uncertainty, 0), size + uncertainty)
        _curve(axes, result, f"|S{port + 1}{port + 1}|", size, band, 2 * port)
    for previous in result.previous:
        if previous.s is not None:
            label = _label(f"|S11| of {previous.name}")
            axes.plot(previous.frequency_hz, np.abs(previous.s[:, 0, 0]), label=label, **_PREVIOUS)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("Reflection")


def _impedance(above: Any, below: Any, result: Characterisation, division: Division) -> None:
    measured = result.measured
    frequency_hz, s11 = measured.frequency_hz, measured.s[:, 0, 0]
    nominal_ohm = amn.nominal_impedance_ohm(frequency_hz, division.nominal)
    rim_ohm = amn.impedance_ohm(s11 + _RIM * measured.uncertainty.reflection[:, 0])
    allowed, allowed_deg = amn.tolerance(division.nominal)
    panels: list[tuple[Any, str, Any, Any]] = [
        (above, "|Z| (ohm)", np.abs, allowed * np.abs(nominal_ohm)),
        (below, "Phase of Z (degrees)", lambda ohm: np.angle(ohm, deg=True), allowed_deg),
    ]
    for axes, label, shown, tolerance in panels:
        rim = shown(rim_ohm)
        _curve(axes, result, "EUT port", shown(amn.impedance_ohm(s11)), (rim.min(axis=0), rim.max(axis=0)))
        axes.plot(frequency_hz, shown(nominal_ohm), color=LIMIT_COLOUR, linestyle=":", linewidth=1, label="nominal")
        for sign, name in ((1, "tolerance"), (-1, None)):
            axes.plot(frequency_hz, shown(nominal_ohm) + sign * tolerance, color=LIMIT_COLOUR, linewidth=1, label=name)
        for previous in result.previous:
            if previous.s is not None:
                before = shown(amn.impedance_ohm(previous.s[:, 0, 0]))
                axes.plot(previous.frequency_hz, before, label=_label(previous.name), **_PREVIOUS)
        axes.set_ylabel(label)


def _label(text: str) -> str:
    return literal(text if len(text) < 60 else "..." + text[-57:])
