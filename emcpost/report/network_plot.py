"""A measured cable, preamplifier, reflection or AMN against frequency."""

from textwrap import fill
from typing import Any

import numpy as np

from emcpost.correction import amn
from emcpost.correction.parameters import to_db
from emcpost.report.colours import LIMIT_COLOUR, STATUS_COLOURS, TRACE_COLOURS
from emcpost.report.figure import frequency_axis, literal, new_figure
from emcpost.sessions.vna.result import CableLimits, Characterisation, Division
from emcpost.units import FloatArray, format_frequency

_TITLES = {
    "cable": "Cable",
    "attenuator": "Attenuator",
    "preamplifier": "Preamplifier",
    "antenna": "Antenna",
    "amn-output": "AMN output",
    "receiver": "Receiver input",
    "amn": "AMN",
}
_PREVIOUS = {"color": TRACE_COLOURS[5], "linestyle": "--", "linewidth": 1.0}
_LIMIT = {"color": LIMIT_COLOUR, "linewidth": 1.0}
_DEEPEST_DB = 50.0  # of return loss; beyond it lies the analyser's own noise
_VSWR_TICKS = (1.02, 1.05, 1.1, 1.2, 1.5, 2, 3, 10)
_RIPPLE_COLUMNS = 60
_RIM = np.exp(2j * np.pi * np.arange(36) / 36)[:, None]


def plot_characterisation(result: Characterisation) -> Any:
    """A matplotlib figure. Each shaded band is the expanded uncertainty."""
    measured = result.measured
    if result.division:
        figure, axes = new_figure(3, size_in=(11.0, 8.5))
        _transmission(axes[0], result, "Division factor", result.division.factor_db, result.division.uncertainty_db)
        _impedance(axes[1], axes[2], result, result.division)
    else:
        two_port = measured.s.shape[1] == 2
        rows = two_port + measured.has_reflections
        figure, axes = new_figure(rows, size_in=(11.0, 3.0 + 2 * rows))
        if two_port:
            _transmission(axes[0], result, *result.transmission_db, measured.uncertainty.s21_db)
        if measured.has_reflections:
            _return_loss(axes[-1], result)
        if result.cable:
            _cable_limits(axes[0], axes[1], result, result.cable)
    frequency_axis(axes[-1], *measured.frequency_hz[[0, -1]])
    for each in axes:
        each.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, fontsize="small", frameon=False, borderpad=0)
    stated = result.stated
    name = " ".join(filter(None, [_TITLES[result.kind], stated.get("name", "")[:60]]))
    title = f"{'SIMULATED  ' if stated['simulated'] == 'yes' else ''}{name}: checks {stated['checks']}"
    colour = "black" if result.status == "pass" else LIMIT_COLOUR
    figure.suptitle(literal(fill(title, 100)), color=colour, fontweight="bold")
    source = f"{stated['instrument'][:80]}, {stated.get('date', 'no date')}; calibration: {stated['calibration']}"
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


def _transmission(
    axes: Any, result: Characterisation, label: str, value_db: FloatArray, uncertainty_db: FloatArray
) -> None:
    _curve(axes, result, label, value_db, (value_db - uncertainty_db, value_db + uncertainty_db))
    for previous in result.previous:
        if previous.loss_db is not None:
            before_db = -previous.loss_db if label == "Gain" else previous.loss_db
            axes.plot(previous.frequency_hz, before_db, label=_label(previous.name), **_PREVIOUS)
    drift = f"drift of {label.split()[-1].lower()}"
    _mark_faults(axes, result, ("notches", "passivity", "reciprocity", "gain", "linearity", drift), value_db)
    axes.set_ylabel(f"{label} (dB)")


def _return_loss(axes: Any, result: Characterisation) -> None:
    measured = result.measured
    frequency_hz, sizes = measured.frequency_hz, np.abs(np.diagonal(measured.s, axis1=1, axis2=2))
    for port in range(1 if measured.one_way else sizes.shape[1]):
        size, uncertainty = _crests(frequency_hz, sizes[:, port]), measured.uncertainty.magnitude[:, port]
        band = _return_loss_db(size + uncertainty), _return_loss_db(size - uncertainty)
        _curve(axes, result, f"port {port + 1}", _return_loss_db(size), band, 2 * port)
        if (size != sizes[:, port]).any():
            faint = {"color": TRACE_COLOURS[2 * port], "alpha": 0.2, "linewidth": 0.4}
            axes.plot(frequency_hz, _return_loss_db(sizes[:, port]), label=None if port else "ripple", **faint)
    for previous in result.previous:
        if previous.s is not None:
            before_db = _return_loss_db(_crests(previous.frequency_hz, np.abs(previous.s[:, 0, 0])))
            axes.plot(previous.frequency_hz, before_db, label=_label(f"port 1 of {previous.name}"), **_PREVIOUS)
    names = ("return loss", "drift of reflection", *["passivity"] * (sizes.shape[1] == 1))
    _mark_faults(axes, result, names, _return_loss_db(sizes.max(axis=1)))
    # Downwards, as an analyser shows it: the higher a curve, the worse.
    axes.set_ylim(min(axes.get_ylim()[1], _DEEPEST_DB), min(_return_loss_db(sizes).min() - 1, 0))
    axes.set_ylabel("Return loss (dB)")
    vswr = axes.secondary_yaxis("right")
    vswr.set_yticks([20 * np.log10((each + 1) / (each - 1)) for each in _VSWR_TICKS], map(str, _VSWR_TICKS))
    vswr.set_ylabel("VSWR")


def _return_loss_db(size: FloatArray) -> FloatArray:
    return -to_db(np.maximum(size, 1e-4))


def _crests(frequency_hz: FloatArray, size: FloatArray) -> FloatArray:
    """The ripple of a long cable merges into a block. Where it would, this is the top of the ripple."""
    edges_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], _RIPPLE_COLUMNS + 1)[1:-1]
    columns = np.split(size, frequency_hz.searchsorted(edges_hz))
    turns = [np.count_nonzero(np.diff(np.sign(np.diff(column)))) for column in columns]
    tops = [np.full(each.size, each.max()) if count > 2 else each for each, count in zip(columns, turns, strict=True)]
    return np.concatenate(tops)


def _cable_limits(loss: Any, return_loss: Any, result: Characterisation, limits: CableLimits) -> None:
    frequency_hz = result.measured.frequency_hz
    loss.plot(frequency_hz, limits.smooth_loss_db, color="black", linestyle=":", linewidth=1, label="fitted loss")
    loss.plot(frequency_hz, limits.smooth_loss_db + limits.max_notch_db, label="limit of a notch", **_LIMIT)
    return_loss.axhline(limits.min_return_loss_db, label="limit", **_LIMIT)


def _mark_faults(axes: Any, result: Characterisation, names: tuple[str, ...], values: FloatArray) -> None:
    """Rings the worst point of each of these checks that did not pass."""
    for check in result.checks:
        if check.name in names and check.status in ("fail", "inconclusive") and check.frequency_hz:
            value = np.interp(check.frequency_hz, result.measured.frequency_hz, values)
            ring = {"marker": "o", "markersize": 11, "fillstyle": "none", "markeredgewidth": 1.8, "clip_on": False}
            label = f"{check.name}: {check.status} at {format_frequency(check.frequency_hz, 4)}"
            axes.plot(check.frequency_hz, value, color=STATUS_COLOURS[check.status], linestyle="", label=label, **ring)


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
            axes.plot(frequency_hz, shown(nominal_ohm) + sign * tolerance, label=name, **_LIMIT)
        for previous in result.previous:
            if previous.s is not None:
                before = shown(amn.impedance_ohm(previous.s[:, 0, 0]))
                axes.plot(previous.frequency_hz, before, label=_label(previous.name), **_PREVIOUS)
        _mark_faults(axes, result, ("impedance",), shown(amn.impedance_ohm(s11)))
        axes.set_ylabel(label)
    # The tolerance is a share of the impedance, and so is equally wide everywhere on this axis.
    above.set_yscale("log")
    low_ohm, high_ohm = above.get_ylim()
    ticks_ohm = [tick for tick in (1, 2, 3, 5, 7, 10, 20, 30, 40, 50, 60, 100, 200) if low_ohm <= tick <= high_ohm]
    above.set_yticks(ticks_ohm, map(str, ticks_ohm))
    above.set_yticks([], minor=True)


def _label(text: str) -> str:
    return literal(text if len(text) < 60 else "..." + text[-57:])
