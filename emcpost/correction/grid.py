"""The frequencies at which a chain is worked out once, so that each point of a scan costs only an interpolation."""

from collections.abc import Sequence

import numpy as np

from emcpost.correction.curves import Curve
from emcpost.correction.parameters import Parameter
from emcpost.units import FloatArray

_STEPS_A_DECADE = 400
_PHASE_STEP_RAD = np.radians(4)  # a chord then misses a ripple by under 0.1 % of its height
_MAX_PIECES = 64
_MAX_POINTS = 400_000


def make_grid(curves: Sequence[Curve], phased: Sequence[Parameter], range_hz: tuple[float, float]) -> FloatArray:
    """Every row of every curve, and enough frequencies between them for straight lines to follow the result.

    A sum of linear tables is exact on it. Mismatch bounds are convex between rows, so a chord never lies below them.
    """
    edges_hz = [parameter.phase_edges_hz() for parameter in phased]
    rows_hz = [curve.frequency_hz for curve in curves if curve.frequency_hz.size > 1 or curve.outside != "valid"]
    grid_hz = np.unique(np.concatenate([np.array(range_hz), *rows_hz, *edges_hz]))
    first, last = np.log10(np.maximum(grid_hz[[0, -1]], 1.0)) * _STEPS_A_DECADE
    grid_hz = np.union1d(grid_hz, 10 ** (np.arange(np.ceil(first), last) / _STEPS_A_DECADE))
    if not phased:
        return grid_hz
    middle_hz = (grid_hz[:-1] + grid_hz[1:]) / 2
    turn_rad = np.sum(
        [np.abs(np.diff(each.phase_at(grid_hz))) * each.phase_known(middle_hz) for each in phased], axis=0
    )
    most = np.clip(_MAX_POINTS // grid_hz.size, 4, _MAX_PIECES)
    pieces = np.clip(np.ceil(turn_rad / _PHASE_STEP_RAD), 2, most)
    places = np.append(0, np.cumsum(pieces))
    return np.unique(np.interp(np.arange(places[-1] + 1), places, grid_hz))
