"""The maximum of several sweeps, with the place at which each point was highest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emcpost.errors import InstrumentError
from emcpost.trace import Trace


def max_hold(held: Trace, new: Trace) -> Trace:
    """Of two sweeps with the same frequencies. A point that is NaN or overloaded in either stays so."""
    if new.unit != held.unit or not np.array_equal(new.frequency_hz, held.frequency_hz):
        raise InstrumentError("the receiver changed its unit or its frequencies between two sweeps of one prescan")
    is_higher = (new.level > held.level) | np.isnan(new.level)

    def of_higher(of_held: Any, of_new: Any) -> Any:
        if of_held is None or of_new is None:
            return None
        return of_held if np.ndim(of_new) == 0 and np.all(of_held == of_new) else np.where(is_higher, of_new, of_held)

    return held.restated(
        level=np.where(is_higher, new.level, held.level),
        azimuth_deg=of_higher(held.azimuth_deg, new.azimuth_deg),
        height_m=of_higher(held.height_m, new.height_m),
        overload=any_overload([held, new]),
        factors_applied=new.factors_applied or held.factors_applied,
        trace_mode="max-hold",
        notes=tuple(dict.fromkeys([*held.notes, *new.notes])),
    )


def with_survey(held: Trace, survey: Trace) -> Trace:
    """Holds a sweep of a part of the range too. Each point takes the survey's nearest, since their steps differ."""
    frequency_hz, survey_hz = held.frequency_hz, survey.frequency_hz
    is_inside = (survey_hz[0] <= frequency_hz) & (frequency_hz <= survey_hz[-1])
    if not is_inside[1:-1].any():
        return held
    nearest = survey.taken(np.searchsorted((survey_hz[1:] + survey_hz[:-1]) / 2, frequency_hz))
    overload = None if nearest.overload is None else is_inside & nearest.overload
    level = np.where(is_inside, nearest.level, -np.inf)
    return max_hold(held, nearest.restated(frequency_hz=frequency_hz, level=level, overload=overload))


def any_overload(traces: Sequence[Trace]) -> Any:
    """For each point. None if none is known to be overloaded, and one trace does not say."""
    flags = np.any(np.broadcast_arrays(*(False if each.overload is None else each.overload for each in traces)), axis=0)
    if not flags.any() and any(trace.overload is None for trace in traces):
        return None
    return flags if flags.ndim else bool(flags)
