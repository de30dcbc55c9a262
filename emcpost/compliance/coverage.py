"""Which frequencies no sweep has covered."""

from collections.abc import Sequence

import numpy as np

from emcpost.compliance.detectors import can_prove_pass
from emcpost.compliance.limits import Limit
from emcpost.compliance.series import SLACK, Series
from emcpost.units import FloatArray


def unproven_hz(
    series: Sequence[Series], limit: Limit, detector: str, range_hz: tuple[float, float]
) -> list[tuple[float, float]]:
    """The bands in which `detector` has a limit, and no sweep is there that could prove it met."""
    sweeps = [each for each in series if each.is_sweep and can_prove_pass(each.detector, detector)]
    sweeps = [each for each in sweeps if not each.spare.all()]
    return [band_hz for span_hz in limit.spans_hz(range_hz, detector) for band_hz in uncovered_hz(sweeps, span_hz)]


def uncovered_hz(sweeps: Sequence[Series], span_hz: tuple[float, float]) -> list[tuple[float, float]]:
    """The bands of `span_hz` that are left open. A sweep may fall one step short of an end, or of the next sweep."""
    start_hz, stop_hz = span_hz
    inside = [series for series in sweeps if _has_point_in(series, span_hz)]
    runs = np.concatenate([np.empty((0, 4)), *map(_runs, inside)])
    runs = runs[(runs[:, 1] >= start_hz) & (runs[:, 0] <= stop_hz)]
    if not runs.size:
        return [span_hz]
    first_hz, last_hz, lead_hz, trail_hz = runs[np.argsort(runs[:, 0])].T
    reached_hz = np.maximum.accumulate(np.append(start_hz, last_hz))
    stretched_hz = np.maximum.accumulate(np.append(start_hz, last_hz + SLACK * trail_hz))
    next_hz = np.append(first_hz, stop_hz)
    is_open = (next_hz > stretched_hz) & (next_hz - SLACK * np.append(lead_hz, 0.0) > reached_hz)
    return list(zip(reached_hz[is_open].tolist(), next_hz[is_open].tolist(), strict=True))


def _has_point_in(series: Series, span_hz: tuple[float, float]) -> bool:
    return bool(series.frequency_hz.searchsorted(span_hz[1], "right") > series.frequency_hz.searchsorted(span_hz[0]))


def _runs(series: Series) -> FloatArray:
    """A row for each unbroken run of a sweep: its first and last frequency, and one step beyond each."""
    first, last = np.flatnonzero(np.diff(series.swept, prepend=False, append=False)).reshape(-1, 2).T
    frequency_hz = series.frequency_hz
    first_hz, last_hz, before_hz = frequency_hz[first], frequency_hz[last], frequency_hz[last - 1]
    # Receivers cut their last step short, so the one before it counts too. A logarithmic step grows.
    trail_hz = np.maximum(last_hz - before_hz, before_hz - frequency_hz[np.maximum(last - 2, first)])
    growth = np.divide(last_hz, before_hz, out=np.ones(last.size), where=before_hz > 0)
    # One linear step can be most of a band at the low end, so it never stands for more than an octave.
    lead_hz = np.minimum(frequency_hz[first + 1] - first_hz, first_hz / 2)
    return np.column_stack([first_hz, last_hz, lead_hz, trail_hz * growth])
