"""The maximum of several sweeps, with the place at which each point was highest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from emcpost.errors import InstrumentError
from emcpost.trace import Trace


def max_hold(traces: Sequence[Trace]) -> Trace:
    """Of sweeps with the same frequencies. A point that is NaN or overloaded in any of them stays so."""
    first = traces[0]
    if any(trace.unit != first.unit or not np.array_equal(trace.frequency_hz, first.frequency_hz) for trace in traces):
        raise InstrumentError("the receiver changed its unit or its frequencies between two sweeps of one prescan")
    highest = np.argmax([trace.level for trace in traces], axis=0)

    def of_highest(name: str) -> Any:
        if any(getattr(trace, name) is None for trace in traces):
            return None
        values = np.array([np.broadcast_to(getattr(trace, name), first.level.shape) for trace in traces])
        chosen = values[highest, np.arange(highest.size)]
        return chosen if name == "level" or np.any(chosen != chosen[0]) else chosen[0]

    return replace(
        first,
        level=of_highest("level"),
        azimuth_deg=of_highest("azimuth_deg"),
        height_m=of_highest("height_m"),
        overload=any_overload(traces),
        factors_applied=any(trace.factors_applied for trace in traces) or first.factors_applied,
        trace_mode="max-hold",
        notes=tuple(dict.fromkeys(found for trace in traces for found in trace.notes)),
    )


def any_overload(traces: Sequence[Trace]) -> Any:
    """For each point. None if none is known to be overloaded, and one trace does not say."""
    flags = np.any(np.broadcast_arrays(*(False if each.overload is None else each.overload for each in traces)), axis=0)
    return flags if flags.any() or all(trace.overload is not None for trace in traces) else None
