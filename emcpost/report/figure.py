"""What every plot shares: its look, a logarithmic frequency axis, thinning, and saving."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.formats.output import whole_file
from emcpost.report.document import plain
from emcpost.report.fonts import Fonts
from emcpost.units import FloatArray, format_frequency

# Told apart with any kind of colour vision; the reds are kept for limits and fails.
TRACE_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#56b4e9", "#8c6bb1", "#555555")
LIMIT_COLOUR = "#c1121f"
LIMIT_DASHES = {"peak": "-.", "quasi-peak": "-", "average": "--", "rms-average": ":"}


def new_figure(rows: int = 1, *, size_in: tuple[float, float] = (11.0, 6.0), **options: Any) -> tuple[Any, list[Any]]:
    """A figure and its axes, one above the other. It never touches pyplot, so it needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size_in, dpi=130, layout="constrained")
    axes = list(figure.subplots(rows, 1, sharex=True, squeeze=False, **options)[:, 0])
    for each in axes:
        each.grid(which="major", color="#cccccc", linewidth=0.7)
        each.grid(which="minor", color="#e8e8e8", linewidth=0.5)
        each.set_axisbelow(True)
    return figure, axes


def frequency_axis(axes: Any, start_hz: float, stop_hz: float) -> None:
    from matplotlib.ticker import MaxNLocator, NullFormatter

    start_hz = start_hz or stop_hz / 1e6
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
    axes.xaxis.set_minor_formatter(NullFormatter())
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
    """Drawn once, where `savefig` draws twice; and opaque, which spares the PDF a mask."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    fonts.fit_figure(figure)
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    stream = io.BytesIO()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(stream, "PNG", compress_level=3)
    return stream.getvalue()


def save_figure(figure: Any, path: Path, *, overwrite: bool = True) -> None:
    Fonts().fit_figure(figure)
    with whole_file(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch)
