"""One emission against the table's azimuth and against the antenna's height."""

from typing import Any

import numpy as np

from emcpost.report.colours import FINAL_COLOUR, LIMIT_COLOUR, TRACE_COLOURS
from emcpost.report.figure import LIMIT_DASHES, pretty_unit
from emcpost.sessions.live.chamber.lobes import Cut, Lobes

_SHOWN_DB = 25.0  # under the maximum
_WIDEST_LINE_DEG = 20.0
_GRID_COLOUR = "#cccccc"


def lobes_figure(lobes: Lobes, unit: str) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.0, 3.9))
    top = 5 * np.ceil(max([lobes.level, *lobes.limits.values()]) / 5 + 0.1)
    bottom = 5 * np.floor((lobes.level - _SHOWN_DB) / 5)
    both = bool(lobes.over_azimuth and lobes.over_height)
    if lobes.over_azimuth:
        axes = figure.add_axes((0.04 if both else 0.27, 0.19, 0.46, 0.72), projection="polar")
        _draw_polar(axes, lobes, bottom, top)
    if lobes.over_height:
        axes = figure.add_axes((0.6 if both else 0.32, 0.24, 0.36, 0.67))
        _draw_height(axes, lobes, bottom, top)
        axes.set_xlabel(f"Level, {pretty_unit(unit)}")
    by_label = {str(line.get_label()): line for axes in figure.axes[::-1] for line in axes.lines}
    figure.legend(
        by_label.values(), by_label.keys(), loc="lower center", ncols=len(by_label), frameon=False, fontsize=9
    )
    return figure


def _draw_polar(axes: Any, lobes: Lobes, bottom: float, top: float) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    for cut in lobes.over_azimuth:
        azimuth_deg, level = np.append(cut.along, cut.along[0] + 360), np.append(cut.level, cut.level[0])
        # No line is drawn across azimuths that were not visited.
        widest_deg = 1.5 * np.median(np.diff(azimuth_deg)) if cut.of_prescan else _WIDEST_LINE_DEG
        breaks = np.flatnonzero(np.diff(azimuth_deg) > widest_deg) + 1
        azimuth_deg, level = (np.insert(each, breaks, np.nan) for each in (azimuth_deg, level))
        axes.plot(np.radians(azimuth_deg), np.maximum(level, bottom), **_style(cut))
    circle = np.linspace(0, 2 * np.pi, 181)
    for detector, limit in lobes.limits.items():
        axes.plot(circle, np.full(circle.shape, limit), **_limit_style(detector))
    axes.plot(np.radians(lobes.azimuth_deg or 0.0), lobes.level, **_MAXIMUM)
    axes.set_ylim(bottom, top)
    axes.set_yticks(np.arange(top, bottom, -10)[::-1])
    axes.set_rlabel_position((lobes.azimuth_deg or 0.0) + 157.5)
    axes.tick_params(labelsize=9)
    axes.grid(color=_GRID_COLOUR, linewidth=0.7)


def _draw_height(axes: Any, lobes: Lobes, bottom: float, top: float) -> None:
    for cut in lobes.over_height:
        # Lobes lie between the prescan's heights.
        axes.plot(np.maximum(cut.level, bottom), cut.along, linestyle=":" if cut.of_prescan else "-", **_style(cut))
    for detector, limit in lobes.limits.items():
        axes.axvline(limit, **_limit_style(detector))
    axes.plot(lobes.level, lobes.height_m, **_MAXIMUM)
    axes.set_xlim(bottom, top)
    axes.set_ylabel("Antenna height, m")
    axes.tick_params(labelsize=9)
    axes.grid(color=_GRID_COLOUR, linewidth=0.7)


def _style(cut: Cut) -> dict[str, Any]:
    if cut.of_prescan:
        return {"color": TRACE_COLOURS[3], "linewidth": 1.1, "marker": "o", "markersize": 2.5, "label": "prescan"}
    return {"color": TRACE_COLOURS[0], "linewidth": 1.5, "marker": "o", "markersize": 3, "label": "maximisation"}


def _limit_style(detector: str) -> dict[str, Any]:
    return {"color": LIMIT_COLOUR, "linestyle": LIMIT_DASHES[detector], "linewidth": 1.2, "label": f"{detector} limit"}


_MAXIMUM = {
    "color": FINAL_COLOUR,
    "marker": "D",
    "markersize": 6,
    "linestyle": "",
    "label": "maximum",
    "clip_on": False,
}
