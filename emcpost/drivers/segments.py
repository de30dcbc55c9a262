"""The segments of a sweep that was too wide for the instrument, as one trace."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from emcpost.errors import InstrumentError
from emcpost.trace import Trace
from emcpost.units import format_band


def join_segments(traces: Sequence[Trace]) -> Trace:
    """A setting that differs among them is given at its worst."""
    first = traces[0]
    if len(traces) == 1:
        return first
    if len({(trace.unit, trace.factors_applied) for trace in traces}) > 1:
        raise InstrumentError("changed its unit or its transducer factors between segments", file=first.source)

    def each(name: str) -> Any:
        values = np.concatenate([np.broadcast_to(getattr(trace, name), trace.level.shape) for trace in traces])
        return values[0] if np.all(values == values[0]) else values

    def combined(name: str, combine: Callable[[list[float]], float]) -> float | None:
        values = [getattr(trace, name) for trace in traces]
        return None if None in values else combine(values)

    frequency_hz = np.concatenate([trace.frequency_hz for trace in traces])
    overload = each("overload")
    if any(trace.overload is None for trace in traces):
        overload = np.asarray(overload, dtype=bool) if np.any(overload) else None
    keys = dict.fromkeys(key for trace in traces for key in trace.settings)
    settings = {key: ", ".join(dict.fromkeys(t.settings[key] for t in traces if key in t.settings)) for key in keys}
    return replace(
        first,
        frequency_hz=frequency_hz,
        level=np.concatenate([trace.level for trace in traces]),
        name=f"{first.detector} {format_band(frequency_hz[0], frequency_hz[-1])}",
        bandwidth_hz=None if any(trace.bandwidth_hz is None for trace in traces) else each("bandwidth_hz"),
        overload=overload,
        scan_kind=first.scan_kind if all(trace.scan_kind == first.scan_kind for trace in traces) else None,
        video_bandwidth_hz=combined("video_bandwidth_hz", min),
        measuring_time_s=combined("measuring_time_s", min),
        sweep_time_s=combined("sweep_time_s", sum),
        attenuation_db=combined("attenuation_db", min),
        settings={**settings, "segments": str(len(traces))},
        notes=tuple(dict.fromkeys(found for trace in traces for found in trace.notes)),
    )
