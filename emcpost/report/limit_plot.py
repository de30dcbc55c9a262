"""Plots of a limit, and of the established, converted and tightened lines of a derived one."""

from pathlib import Path
from typing import Any

from emcpost.compliance.limits import Limit
from emcpost.report.colours import LIMIT_COLOUR, TRACE_COLOURS
from emcpost.report.curves import limit_line
from emcpost.report.figure import LIMIT_DASHES, frequency_axis, literal, new_figure, pretty_unit
from emcpost.sessions.limits.derive import DerivedLimit
from emcpost.setup.limits import any_unconfirmed, title_of


def limit_figure(limit: Limit) -> Any:
    figure, (axes,) = new_figure()
    _draw(axes, limit, "", LIMIT_COLOUR)
    _finish(axes, limit, [limit.unit])
    frequency_axis(axes, *limit.range_hz)
    return figure


def conversion_figure(derived: DerivedLimit) -> Any:
    """The three lines above, and below them the two uncertainties that decide the tightening."""
    figure, (axes, below) = new_figure(2, size_in=(11.0, 8.0), height_ratios=(2.3, 1))
    established, conversion = derived.established, derived.conversion
    _draw(axes, established, f"established, {Path(established.name).name}", TRACE_COLOURS[-1])
    _draw(axes, derived.converted, "converted: less K", TRACE_COLOURS[3], linewidth=4.0)
    _draw(axes, derived.limit, "tightened for uncertainty: the derived limit", LIMIT_COLOUR)
    _finish(axes, derived.limit, [established.unit, derived.limit.unit])
    frequency_hz = conversion.frequency_hz
    below.plot(frequency_hz, conversion.u_established_db, color=TRACE_COLOURS[-1], label="established method")
    below.plot(frequency_hz, conversion.u_alternative_db, color=TRACE_COLOURS[0], label="alternative method")
    below.fill_between(
        frequency_hz,
        conversion.u_established_db,
        conversion.u_alternative_db,
        where=conversion.tightening_db > 0,
        interpolate=True,
        color=LIMIT_COLOUR,
        alpha=0.25,
        linewidth=0,
        label="tightening",
    )
    below.set_ylabel("Expanded uncertainty, dB")
    below.margins(y=0.3)
    below.legend()
    frequency_axis(below, *derived.limit.range_hz)
    return figure


def _draw(axes: Any, limit: Limit, label: str, colour: str, linewidth: float = 1.8) -> None:
    for detector in limit.detectors:
        named = f"{label} ({detector})" if label and len(limit.detectors) > 1 else label or detector
        style = {"color": colour, "linestyle": LIMIT_DASHES[detector], "linewidth": linewidth}
        axes.plot(*limit_line(limit, detector, limit.range_hz), label=literal(named), **style)


def _finish(axes: Any, limit: Limit, units: list[str]) -> None:
    marks = ["derived limit"] if limit.stated.get("derivation") else []
    marks += ["unconfirmed"] if any_unconfirmed(limit.segments) else []
    heading = Path(limit.name).name + (f" ({', '.join(marks)})" if marks else "")
    axes.set_title(literal("\n".join(filter(None, [heading, title_of(limit)]))))
    axes.set_ylabel("Limit, " + " to ".join(map(pretty_unit, dict.fromkeys(units))))
    axes.margins(y=0.2)
    axes.legend()
