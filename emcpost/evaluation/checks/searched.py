"""Part of the check of scope: angles and heights that show that the maximum was not searched for."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from emcpost.compliance.series import Series
from emcpost.evaluation.evidence import Evidence
from emcpost.findings import Finding, caution, name_some
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace

_WIDEST_GAP_DEG = 200.0  # two opposite sides are a search, though a coarse one
_LEAST_RISE_M = 1.0  # of the 3 m from 1 m to 4 m
_LEAST_PARKED = 3

Stated = Callable[[Series, Trace], Sequence[float]]


def partly_searched(sweeps: Sequence[Series], setup: Setup) -> Iterator[Finding]:
    """Of the sweeps of one polarisation."""
    for angles_deg in _values_by_band(sweeps, _angles_deg):
        if np.diff(angles_deg, append=angles_deg[0] + 360).max() > _WIDEST_GAP_DEG:
            text = f"it was scanned at {name_some([f'{each:g}' for each in angles_deg])} degrees only"
            yield caution("one-angle", text, "The limit is for the maximum over a full turn.")
    for heights_m in _values_by_band(sweeps, _heights_m) if setup.measurement.method == "oats" else ():
        if heights_m[-1] - heights_m[0] < _LEAST_RISE_M:
            text = f"it was scanned at a height of {name_some([f'{each:g}' for each in heights_m])} m only"
            yield caution("one-height", text, "Over a ground plane, the limit is for the highest level.")


def parked_finals(evidence: Evidence) -> Iterator[Finding]:
    """Emissions that were each maximised do not all peak at one angle."""
    lists = [(series, trace) for series, trace, _ in evidence.pieces() if not series.is_sweep]
    angles_deg = {each for piece in lists for each in _angles_deg(*piece)}
    frequencies_hz = {at_hz for _, trace in lists for at_hz in trace.frequency_hz[:_LEAST_PARKED].tolist()}
    if len(angles_deg) == 1 and len(frequencies_hz) >= _LEAST_PARKED and not math.isnan(angle_deg := angles_deg.pop()):
        text = f"every final reading was taken at {angle_deg:g} degrees"
        yield caution("one-angle", text, "Turn the table to the maximum of each emission.")


def _values_by_band(sweeps: Sequence[Series], stated: Stated) -> Iterator[list[float]]:
    """For each sweep, the sorted values of all that cover its middle; nothing if one of them states none."""
    pieces = [(trace.frequency_hz, stated(series, trace)) for series in sweeps for trace in series.traces]
    for middle_hz in sorted({frequency_hz[frequency_hz.size // 2] for frequency_hz, _ in pieces}):
        values = {each for band_hz, own in pieces if band_hz[0] <= middle_hz <= band_hz[-1] for each in own}
        if not any(map(math.isnan, values)):
            yield sorted(values)


def _angles_deg(series: Series, trace: Trace) -> Sequence[float]:
    if not math.isnan(series.place.azimuth_deg):
        return [series.place.azimuth_deg]
    return [each % 360 for each in _in_the_file(trace, trace.azimuth_deg, trace.own_azimuth_deg)]


def _heights_m(_: Series, trace: Trace) -> Sequence[float]:
    return _in_the_file(trace, trace.height_m, trace.own_height_m)


def _in_the_file(trace: Trace, column: object, in_header: float | None) -> Sequence[float]:
    """NaN where neither its column nor its header says. A live scan keeps only where each maximum was."""
    if isinstance(column, np.ndarray) and trace.source_sha256:
        return np.unique(column).tolist()
    return [math.nan if in_header is None else in_header]
