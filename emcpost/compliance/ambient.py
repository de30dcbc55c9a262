"""What was there with the product off. Nothing is ever subtracted."""

from collections.abc import Sequence

import numpy as np

from emcpost.compliance.emissions import Point
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import highest_near
from emcpost.units import FloatArray, IndexArray

# An ambient signal this far under a reading adds about 1 dB to its power.
AMBIENT_WITHIN_DB = 6.0


def ambient_scans_for(series: Series, ambient: Sequence[Series]) -> Sequence[Series]:
    """Those of its own position and detector, where there are any."""
    candidates = [each for each in ambient if each.place.name == series.place.name] or ambient
    return [each for each in candidates if each.detector == series.detector] or candidates


def level_near(series: Series, points: IndexArray, others: Sequence[Series]) -> FloatArray:
    """The highest level of the other series, within half a bandwidth or half a step of each point."""
    at_hz, highest = series.frequency_hz[points], np.full(points.shape, -np.inf)
    for other in others:
        near_hz = np.maximum(series.bandwidth_hz[points], other.step_at(at_hz)) / 2
        highest = np.fmax(highest, highest_near(other.frequency_hz, other.level, at_hz, near_hz))
    return highest


def is_ambient(point: Point, ambient: Sequence[Series]) -> bool:
    if not ambient:
        return False
    series = point.series
    (level,) = level_near(series, np.array([point.index]), ambient_scans_for(series, ambient))
    return bool(level >= series.level[point.index] - AMBIENT_WITHIN_DB)
