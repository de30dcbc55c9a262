"""The corrected level of a maximised emission over azimuth and over height, for plots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emcpost.evaluation.readings import corrected
from emcpost.evaluation.result import Result
from emcpost.sessions.live.jobs import place_at, top_index
from emcpost.trace import Trace
from emcpost.units import FloatArray

# Readings this near to each other on the other axis are of one cut.
_SAME_CUT = {"azimuth_deg": 3.0, "height_m": 0.06}
_SAME_EMISSION_BANDWIDTHS = 1.0


@dataclass(frozen=True, eq=False)
class Cut:
    """Along one axis, with the other held."""

    along: FloatArray  # degrees or metres, rising
    level: FloatArray
    at: float | None  # on the other axis
    of_prescan: bool


@dataclass(frozen=True, eq=False)
class Lobes:
    row: Mapping[str, Any]  # the emission, as in the result
    detector: str  # of the search
    level: float  # at the maximum
    azimuth_deg: float | None
    height_m: float | None
    limits: Mapping[str, float]  # by detector
    over_azimuth: Sequence[Cut]
    over_height: Sequence[Cut]


def worst_lobes(result: Result, most: int) -> list[Lobes]:
    """Those of the listed emissions that were maximised, by rising margin."""
    found: dict[int, Lobes] = {}
    for row in result.emissions:
        for number, traces in enumerate(result.maximisations):
            if len(found) < most and number not in found and _is_of(traces[0], row):
                found[number] = _lobes(traces, row, result)
    return [lobes for lobes in found.values() if lobes.over_azimuth or lobes.over_height]


def _is_of(readings: Trace, row: Mapping[str, Any]) -> bool:
    near_hz = _SAME_EMISSION_BANDWIDTHS * float(np.max(readings.bandwidth_hz or 0.0))
    is_near = abs(readings.frequency_hz[0] - row["frequency_hz"]) <= near_hz
    return is_near and (readings.position, readings.mode) == (row["position"], row["mode"])


def _lobes(traces: Sequence[Trace], row: Mapping[str, Any], result: Result) -> Lobes:
    readings, limit = traces[0], result.setup.limit
    top = readings.taken([top_index(readings)])
    (series,) = corrected([top], result.setup)[0]
    added_db = float(series.level[0] - top.level[0])
    place = place_at(top, 0)
    assert place is not None

    def cuts(along: str, held: str) -> list[Cut]:
        found = (_cut(each, along, held, getattr(place, held), added_db, each is not readings) for each in traces[::-1])
        return [cut for cut in found if cut is not None]

    limits = {detector: float(limit.level(detector, top.frequency_hz)[0]) for detector in limit.detectors}
    return Lobes(
        row,
        str(readings.detector),
        float(series.level[0]),
        place.azimuth_deg,
        place.height_m,
        {detector: level for detector, level in limits.items() if not np.isnan(level)},
        cuts("azimuth_deg", "height_m"),
        cuts("height_m", "azimuth_deg"),
    )


def _cut(trace: Trace, along: str, held: str, near: float | None, added_db: float, of_prescan: bool) -> Cut | None:
    """The line with the most readings beside the maximum; of a prescan, the nearest line of its grid."""
    if np.ndim(getattr(trace, along)) == 0:
        return None
    points, at = np.arange(trace.level.size), None
    if near is not None:
        held_at = np.broadcast_to(getattr(trace, held), trace.level.shape)
        at = float(held_at[np.abs(held_at - near).argmin()]) if of_prescan else near
        points = points[np.abs(held_at - at) <= _SAME_CUT[held]]
    values = getattr(trace, along)[points]
    if np.ptp(values) <= _SAME_CUT[along]:
        return None
    order = values.argsort(kind="stable")
    return Cut(values[order], trace.level[points][order] + added_db, at, of_prescan)
