"""Sweeps at one place after another, kept as their maximum and as a coarse trace for each place."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from emcpost.drivers.positioner import Place
from emcpost.drivers.positioner.positioner import travel_time_s
from emcpost.drivers.receiver import Receiver, SweepRequest
from emcpost.sessions.live.chamber.grid import Grid
from emcpost.sessions.live.jobs import Job, Read, place_at
from emcpost.sessions.record.contents import RecordedSweep
from emcpost.sessions.record.max_hold import max_hold
from emcpost.trace import Trace
from emcpost.units import format_band

_SUBRANGE_BANDWIDTHS = 8


@dataclass(frozen=True, kw_only=True)
class Pass(Job):
    """A turn of the table or a run of the mast. Its traces are each request's maximum, then the coarse ones."""

    requests: tuple[SweepRequest, ...]  # at each place; `request` is the first
    places: tuple[Place, ...]
    grid: Grid | None = None  # of a prescan, whose pattern is kept

    def run(self, read: Read) -> list[Trace]:
        held: dict[SweepRequest, Trace] = {}
        coarse = []
        for place in self.places:
            for request in self.requests:
                (trace,) = read(request, place)
                held[request] = max_hold(held[request], trace) if request in held else trace
                coarse += [_subrange_maxima(trace, request)] if self.grid else []
        return [*held.values(), *coarse]

    def expected_s(self, receiver: Receiver) -> float:
        sweeps_s = len(self.places) * sum(map(receiver.expected_time_s, self.requests))
        return sweeps_s + sum(travel_time_s(*way) for way in pairwise(self.places))

    @property
    def facts(self) -> dict[str, Any]:
        return {"place": asdict(self.places[0]), **({"grid": asdict(self.grid)} if self.grid else {})}

    @property
    def text(self) -> str:
        band = format_band(self.requests[0].start_hz, self.requests[-1].stop_hz)
        where = f" from {self.places[0]} to {self.places[-1]}" if len(self.places) > 1 else ""
        return f"{self.purpose} {band}{where}"


def grid_passes(purpose: str, requests: Sequence[SweepRequest], grid: Grid) -> list[Job]:
    def maxima(traces: list[Trace]) -> list[Trace]:
        return traces[: len(requests)]

    return [
        Pass(purpose, requests[0], maxima, requests=tuple(requests), places=tuple(places), grid=grid)
        for places in grid.passes()
    ]


def _subrange_maxima(trace: Trace, request: SweepRequest) -> Trace:
    """The highest reading in each subrange, at the subrange's first frequency. Whole sweeps would fill 100 MB."""
    step_hz = (trace.frequency_hz[-1] - trace.frequency_hz[0]) / max(trace.level.size - 1, 1)
    starts = np.arange(0, trace.level.size, math.ceil(_SUBRANGE_BANDWIDTHS * request.bandwidth_hz / step_hz))
    level = np.fmax.reduceat(trace.level, starts)
    return trace.taken(starts).restated(level=level, name="subrange maxima", settings={}, notes=())


def coarse_traces(prescans: Iterable[RecordedSweep], frequency_hz: float) -> list[Trace]:
    """One for each place: that of the request which holds the frequency."""
    traces = []
    for sweep in prescans:
        holding = [each for each in sweep.judged if each.frequency_hz[0] <= frequency_hz <= each.frequency_hz[-1]]
        traces += [each for each in sweep.unjudged if holding and each.frequency_hz[0] == holding[0].frequency_hz[0]]
    return traces


def pattern_at(prescans: Sequence[RecordedSweep], frequency_hz: float) -> list[tuple[Place, float]]:
    """What the prescan read near one frequency at each of its places, in its own unit."""
    pattern = []
    for trace in coarse_traces(prescans, frequency_hz):
        subrange = int(trace.frequency_hz.searchsorted(frequency_hz, "right")) - 1
        if place := place_at(trace, subrange):
            pattern.append((place, float(trace.level[subrange])))
    return pattern
