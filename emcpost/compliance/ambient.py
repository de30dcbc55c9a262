"""Marks emissions that were also there with the product off. Nothing is ever subtracted."""

from collections.abc import Sequence

import numpy as np

from emcpost.compliance.emissions import Point
from emcpost.compliance.series import Series
from emcpost.positions import position_key

# An ambient signal this far under a reading adds about 1 dB to its power.
_WITHIN_DB = 6.0


def is_ambient(point: Point, ambient: Sequence[Series]) -> bool:
    series = point.series
    same_line = [each for each in ambient if position_key(each.position) == position_key(series.position)]
    candidates = same_line or ambient
    for each in [each for each in candidates if each.detector == series.detector] or candidates:
        away_hz = np.abs(each.frequency_hz - point.frequency_hz)
        nearest = int(away_hz.argmin())
        step = min(nearest, each.step_hz.size - 1)
        near_hz = (
            max(series.bandwidth_hz[point.index], each.step_hz[step] if step >= 0 and each.swept[step] else 0.0) / 2
        )
        if np.any(each.level[away_hz <= near_hz] >= series.level[point.index] - _WITHIN_DB):
            return True
    return False
