"""The plot of a result: traces, limits, the uncertainty band and the listed emissions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emcpost.evaluation.result import Result
from emcpost.report.by_position import PositionResult
from emcpost.report.colours import INK, SIMULATED_COLOUR, STATUS_COLOURS
from emcpost.report.curves import PlotCurve, Spectrum, position_spectrum
from emcpost.report.document import SIMULATED
from emcpost.report.figure import LIMIT_DASHES, frequency_axis, literal, new_figure, png_bytes, pretty_unit
from emcpost.report.fonts import Fonts
from emcpost.units import format_margin

PICTURE_COLUMNS = 3000
_SIZE_IN, _POSITION_SIZE_IN = (9.6, 5.4), (9.6, 3.6)
MOST_SHOWN_DB = 130.0
_FINAL_MARKERS = {"peak": "^", "quasi-peak": "D", "average": "s"}
_NUMBERED = 25
_NUMBER_OFFSETS_PT = ((7, 9.5), (-7, 9.5), (12, 0), (-12, 0))  # never straight above, where an error bar is
_MARGINS_PT = np.array([62.0, 90.0])  # round the axes: near enough, before the layout is known
_MOST_SWEEPS_IN_LEGEND = 12


def position_pictures(result: Result, parts: Sequence[PositionResult], fonts: Fonts) -> list[bytes]:
    """All on one scale of levels, so that they can be held against each other."""
    spectra = [position_spectrum(result, part, PICTURE_COLUMNS) for part in parts]
    levels = _shown_levels(spectra)
    about = f"{_shortened(result.headline, 40)}: {result.setup.limit.name[-30:]}, rule {result.setup.rule.name}"
    pictures = []
    for part, spectrum in zip(parts, spectra, strict=True):
        figure = draw_spectrum(spectrum, result.simulated, _POSITION_SIZE_IN, levels)
        margin = f": worst margin {format_margin(part.worst.margin_db)} dB" if part.worst else ""
        add_titles(figure, _shortened(part.title, 40) + margin, INK, about)
        pictures.append(png_bytes(figure, fonts))
    return pictures


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _shown_levels(spectra: Sequence[Spectrum]) -> tuple[float, float]:
    """The foot and the top of the axis, with room for the numbers above the highest emission."""
    levels = np.concatenate([[], *(curve.level for spectrum in spectra for curve in spectrum.curves)])
    levels = levels[np.isfinite(levels)]
    low, high = (levels.min(), levels.max()) if levels.size else (0.0, 60.0)
    low = max(low, high - MOST_SHOWN_DB)
    return low - 3.0, high + max(6.0, 0.12 * (high - low))


def draw_spectrum(
    spectrum: Spectrum,
    simulated: bool,
    size_in: tuple[float, float] = _SIZE_IN,
    levels: tuple[float, float] | None = None,
) -> Any:
    figure, (axes,) = new_figure(size_in=size_in)
    finals: dict[str, list[PlotCurve]] = {}
    for curve in spectrum.curves:
        if curve.kind == "final":
            finals.setdefault(curve.label, []).append(curve)
        elif curve.kind == "limit":
            style = {"color": curve.colour, "linewidth": 1.6, "label": curve.label, "zorder": 4}
            axes.plot(curve.frequency_hz, curve.level, LIMIT_DASHES[curve.detector], **style)
        else:
            _draw_sweep(axes, curve)
    for curves in finals.values():
        _draw_finals(axes, curves)
    for band_hz in spectrum.excluded_hz:
        axes.axvspan(*band_hz, color="#888888", alpha=0.25, linewidth=0.8, label="Not judged")
    frequency_axis(axes, *spectrum.range_hz)
    axes.set_ylim(levels or _shown_levels([spectrum]))
    _mark_emissions(axes, spectrum.marks)
    axes.set_ylabel(f"Level, {pretty_unit(spectrum.unit)}")
    _add_legend(figure, axes, spectrum)
    if simulated:
        mark_simulated(axes)
    return figure


def add_titles(figure: Any, title: str, colour: str, about: str) -> None:
    axes = figure.axes[0]
    axes.set_title(literal(title), loc="left", color=colour, weight="bold", fontsize=10, y=1)
    axes.set_title(literal(about), loc="right", fontsize=8.5, y=1)


def mark_simulated(axes: Any) -> None:
    axes.text(
        0.992, 0.982, SIMULATED, transform=axes.transAxes, ha="right", va="top", color=SIMULATED_COLOUR, weight="bold"
    )


def _draw_sweep(axes: Any, curve: PlotCurve) -> None:
    frequency_hz, level, u_lab_db = curve.frequency_hz, curve.level, curve.u_lab_db
    faint = curve.kind == "faint"
    axes.plot(frequency_hz, level, color=curve.colour, lw=0.7, label=literal(curve.label), zorder=2 if faint else 3)
    if not faint and u_lab_db is not None and np.isfinite(u_lab_db).any():
        # A noisy outline takes the renderer several times as long as its envelope does.
        starts = np.flatnonzero(np.diff(np.floor(400 * np.log10(np.maximum(frequency_hz, 1.0))), prepend=-1))
        lower, upper = np.minimum.reduceat(level - u_lab_db, starts), np.maximum.reduceat(level + u_lab_db, starts)
        axes.fill_between(frequency_hz[starts], lower, upper, color=curve.colour, alpha=0.13, linewidth=0, zorder=1)
        axes.fill_between([], [], color="#777777", alpha=0.25, linewidth=0, label="Level ± U_lab")
    # Between two holes a reading has no line to show it.
    broken = np.isnan(np.pad(level, 1, constant_values=np.nan))
    if (alone := broken[:-2] & broken[2:] & ~broken[1:-1]).any():
        axes.plot(frequency_hz[alone], level[alone], ".", color=curve.colour, zorder=3)


def _draw_finals(axes: Any, curves: Sequence[PlotCurve]) -> None:
    first = curves[0]
    names = ("frequency_hz", "level", "u_lab_db")[: 2 if first.u_lab_db is None else 3]
    axes.errorbar(
        *(np.concatenate([getattr(curve, name) for curve in curves]) for name in names),
        fmt=_FINAL_MARKERS.get(first.detector, "o"),
        color=first.colour,
        markerfacecolor="white" if first.detector == "average" else first.colour,
        markersize=4,
        elinewidth=0.7,
        capsize=2,
        label=literal(first.label),
        zorder=5,
    )


def _mark_emissions(axes: Any, marks: Sequence[Mapping[str, Any]]) -> None:
    from matplotlib.patheffects import withStroke

    marks = [mark for mark in marks if mark["level"] is not None]
    for status, colour in STATUS_COLOURS.items():
        if places := [(mark["frequency_hz"], mark["level"]) for mark in marks if mark["status"] == status]:
            style = {"markersize": 8.5, "markerfacecolor": "none", "color": colour, "zorder": 6, "clip_on": False}
            axes.plot(*zip(*places, strict=True), "o", label=f"Emission, {status}", **style)
    # A number goes above its mark, or else beside it, or else is left to the table.
    places = [(axes.transScale + axes.transLimits).transform((mark["frequency_hz"], mark["level"])) for mark in marks]
    axes_pt = 72 * axes.figure.get_size_inches() - _MARGINS_PT
    taken_pt = [place * axes_pt for place in places]
    for mark, place in zip(marks[:_NUMBERED], places, strict=False):
        for offset_pt in _NUMBER_OFFSETS_PT:
            at_pt = place * axes_pt + offset_pt
            if not np.all(np.abs(np.array(taken_pt) - at_pt) < (10.5, 9), axis=1).any():
                taken_pt.append(at_pt)
                axes.annotate(
                    str(mark["number"]),
                    (mark["frequency_hz"], mark["level"]),
                    offset_pt,
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    color=STATUS_COLOURS.get(mark["status"], "#222222"),
                    fontsize=8.5,
                    weight="bold",
                    zorder=7,
                    path_effects=[withStroke(linewidth=2.5, foreground="white")],
                ).set_in_layout(False)
                break


def _add_legend(figure: Any, axes: Any, spectrum: Spectrum) -> None:
    from matplotlib.lines import Line2D

    handles = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    sweeps = list(dict.fromkeys(literal(curve.label) for curve in spectrum.curves if curve.kind in ("sweep", "faint")))
    entries = {label: Line2D([], [], color=handles[label].get_color()) for label in sweeps[:_MOST_SWEEPS_IN_LEGEND]}
    if more := sweeps[_MOST_SWEEPS_IN_LEGEND:]:
        entries[f"and {len(more)} more traces"] = Line2D([], [], linestyle="")
    entries |= {label: handle for label, handle in handles.items() if label not in sweeps}
    columns = min(6, max(2, 140 // (max(map(len, entries), default=0) + 6)))
    if not entries:
        return
    figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
