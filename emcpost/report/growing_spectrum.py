"""The spectrum of a live scan as it grows."""

from itertools import cycle

import numpy as np

from emcpost.report.colours import AMBIENT_COLOUR, FINAL_COLOUR, TRACE_COLOURS
from emcpost.report.curves import PlotCurve, Spectrum, limit_curves
from emcpost.report.figure import thin
from emcpost.report.screen import curve_label
from emcpost.sessions.live.hooks import Arrival
from emcpost.setup.loaded import Setup
from emcpost.units import FloatArray

_SWEEPS = ("prescan", "sweep", "ambient")


class GrowingSpectrum:
    """The sweeps of a live scan so far. A band that is swept again, as at each angle of a table, holds its maximum."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._sweeps: dict[str, dict[tuple[float, float, int], tuple[FloatArray, FloatArray]]] = {}
        self._finals: dict[str, list[tuple[float, float]]] = {}

    def add(self, arrival: Arrival) -> None:
        frequency_hz = arrival.frequency_hz
        for detector, level in arrival.levels.items():
            if arrival.purpose == "final":
                self._finals.setdefault(detector, []).extend(zip(frequency_hz.tolist(), level.tolist(), strict=True))
            elif arrival.purpose in _SWEEPS and level.size:
                ambient = "Ambient" if arrival.purpose == "ambient" else None
                label = curve_label(ambient, arrival.position, arrival.traces[0].mode, detector)
                pieces = self._sweeps.setdefault(label, {})
                grid = (frequency_hz[0], frequency_hz[-1], level.size)
                pieces[grid] = frequency_hz, np.fmax(level, pieces[grid][1]) if grid in pieces else level

    def spectrum(self, columns: int) -> Spectrum:
        curves = []
        for (label, pieces), colour in zip(self._sweeps.items(), cycle(TRACE_COLOURS), strict=False):
            frequency_hz, level = _highest_at_each(*map(np.concatenate, zip(*pieces.values(), strict=True)))
            kept = thin(frequency_hz, level, columns // len(self._sweeps))
            look = ("faint", label, AMBIENT_COLOUR) if label.startswith("Ambient") else ("sweep", label, colour)
            curves.append(PlotCurve(*look, "", frequency_hz[kept], level[kept]))
        for detector, readings in self._finals.items():
            points = _highest_at_each(*np.array(readings).T)
            curves.append(PlotCurve("final", f"Final, {detector}", FINAL_COLOUR, detector, *points))
        limit, range_hz = self.setup.limit, self.setup.measurement.range_hz
        return Spectrum(range_hz, limit.unit, [*curves, *limit_curves(limit, range_hz)], [])


def _highest_at_each(frequency_hz: FloatArray, level: FloatArray) -> tuple[FloatArray, FloatArray]:
    order = np.lexsort((-level, frequency_hz))
    once = order[np.diff(frequency_hz[order], prepend=-1.0) > 0]
    return frequency_hz[once], level[once]
