"""What every plot shares: its look, a logarithmic frequency axis, thinning, and saving."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.errors import InputError
from emcpost.formats.output import whole_file
from emcpost.report.document import plain
from emcpost.report.fonts import Fonts
from emcpost.report.png import encode
from emcpost.units import FloatArray, format_frequency

LIMIT_DASHES = {"peak": "-.", "quasi-peak": "-", "average": "--", "rms-average": ":"}


def new_figure(rows: int = 1, *, size_in: tuple[float, float] = (11.0, 6.0), **options: Any) -> tuple[Any, list[Any]]:
    """A figure and its axes, one above the other. It never touches pyplot, so it needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size_in, dpi=130, layout="constrained")
    axes = list(figure.subplots(rows, 1, sharex=True, squeeze=False, **options)[:, 0])
    for each in axes:
        each.grid(color="#cccccc", linewidth=0.7)
        each.set_axisbelow(True)
    return figure, axes


def logarithmic_range_hz(start_hz: float, stop_hz: float) -> tuple[float, float]:
    """A logarithmic axis has no 0 Hz, so a range from there gets six decades."""
    return start_hz or stop_hz / 1e6, stop_hz


def frequency_axis(axes: Any, start_hz: float, stop_hz: float) -> None:
    """For `axes` and the others of its figure, which share that axis."""
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator, NullLocator

    start_hz, stop_hz = logarithmic_range_hz(start_hz, stop_hz)
    axes.set_xscale("log")
    decades = np.log10(stop_hz / start_hz)
    if decades < 0.7:
        ticks_hz = np.asarray(MaxNLocator(7).tick_values(start_hz, stop_hz))
    else:
        ticks_hz = np.outer(
            10.0 ** np.arange(12), (1, 2, 3, 5) if decades < 1.8 else (1, 2, 5) if decades < 3 else (1,)
        )
    clear = 10 ** (decades / 12)  # of the labels at the two ends
    shown_hz = [start_hz, *ticks_hz[(ticks_hz > start_hz * clear) & (ticks_hz < stop_hz / clear)], stop_hz]
    axes.set_xticks(shown_hz, [format_frequency(tick_hz, 5) for tick_hz in shown_hz])
    # One collection, since each minor tick would be five artists to make, measure and draw.
    axes.xaxis.set_minor_locator(NullLocator())
    minor = [[(line_hz, 0), (line_hz, 1)] for line_hz in np.outer(10.0 ** np.arange(12), np.arange(1, 10)).ravel()]
    for each in axes.figure.axes:
        style = {"color": "#e8e8e8", "linewidth": 0.5, "zorder": 0.4, "transform": each.get_xaxis_transform()}
        each.add_collection(LineCollection(minor, **style), autolim=False)
    axes.set_xlim(start_hz, stop_hz)
    axes.set_xlabel("Frequency")


def literal(text: str) -> str:
    """Users' text, which matplotlib must neither read as mathematics nor drop from a legend."""
    text = plain(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def pretty_unit(unit: str) -> str:
    return unit.replace("dBu", "dBµ")


def thin(frequency_hz: FloatArray, level: FloatArray, columns: int = 2000) -> np.ndarray:
    """Indices that keep the highest and the lowest point in each column of a logarithmic axis, and each NaN's place."""
    if level.size <= 2 * columns:
        return np.arange(level.size)
    edges_hz = np.geomspace(max(frequency_hz[0], 1.0), frequency_hz[-1], columns, endpoint=False)
    starts = np.unique(np.append(0, frequency_hz.searchsorted(edges_hz)))
    column = np.repeat(np.arange(starts.size), np.diff(starts, append=level.size))
    kept = [np.array([0, level.size - 1])]
    for hits in (
        level == np.fmax.reduceat(level, starts)[column],
        level == np.fmin.reduceat(level, starts)[column],
        np.isnan(level),
    ):
        found = np.flatnonzero(hits)
        kept.append(found[np.diff(column[found], prepend=-1) > 0])
    return np.unique(np.concatenate(kept))


def png_bytes(figure: Any, fonts: Fonts, dpi: int = 160) -> bytes:
    """A picture of a report. Drawn once, where `savefig` draws twice; and opaque, which spares the PDF a mask."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    fonts.fit_figure(figure)
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    with rc_context({"text.hinting": "no_hinting"}):  # hinting takes a fifth of the time, and does not show
        if isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine):  # else the axes have their places
            _lay_out(figure, canvas.get_renderer())
        canvas.draw()
    return encode(np.asarray(canvas.buffer_rgba())[:, :, :3])


def _lay_out(figure: Any, renderer: Any) -> None:
    """Fixed margins, and room for legends below the figure or beside its axes. Measuring every label, as a layout
    engine does, takes as long as drawing them."""
    from matplotlib.transforms import blended_transform_factory

    def sizes_in(legends: Iterable[Any]) -> list[Any]:
        return [legend.get_window_extent(renderer).size / figure.dpi for legend in legends if legend]

    below_in = max((height for _, height in sizes_in(figure.legends)), default=0.0)
    beside_in = max((width for width, _ in sizes_in(axes.get_legend() for axes in figure.axes)), default=0.0)
    labels = [label for axes in figure.axes for label in axes.yaxis.major.formatter.format_ticks(axes.get_yticks())]
    width_in, height_in = figure.get_size_inches()
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=(0.42 + 0.09 * max(map(len, labels), default=0)) / width_in,
        right=max(1 - max(0.46, beside_in + 0.1) / width_in, 0.4),
        bottom=min((0.56 + below_in) / height_in, 0.6),
        top=1 - (0.3 if figure.axes[0].get_title("left") else 0.1) / height_in,
        hspace=0.09,
    )
    for axes in figure.axes:
        axes.yaxis.set_label_coords(0.22, 0.5, blended_transform_factory(figure.dpi_scale_trans, axes.transAxes))
        axes.xaxis.set_label_coords(
            0.5, 0.27 + below_in, blended_transform_factory(axes.transAxes, figure.dpi_scale_trans)
        )


def save_figure(figure: Any, path: Path, *, overwrite: bool = True) -> None:
    if path.suffix.lower().removeprefix(".") not in figure.canvas.get_supported_filetypes():
        raise InputError("is not the name of a picture", cure="End it in .png, .svg or .pdf.", file=str(path))
    Fonts().fit_figure(figure)
    with whole_file(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch)
