"""A job is what becomes one sweep in the record: usually one request to the receiver."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from emcpost.drivers.positioner import Place
from emcpost.drivers.receiver import FinalRequest, Receiver, Request
from emcpost.drivers.segments import join_segments
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS, FloatArray, format_band, format_frequency

_INPUT_SETTINGS = ("attenuation_db", "preamplifier")

# Moves to the place, if there is one, and carries the request out there.
Read = Callable[[Request, Place | None], list[Trace]]


def judge_all(traces: list[Trace]) -> list[Trace]:
    return traces


def judge_none(traces: list[Trace]) -> list[Trace]:
    return []


@dataclass(frozen=True)
class Job:
    purpose: str
    request: Request
    to_judge: Callable[[list[Trace]], list[Trace]] = judge_all  # the other traces are only kept
    target_hz: float | None = None
    place: Place | None = None

    def run(self, read: Read) -> list[Trace]:
        return read(self.request, self.place)

    def expected_s(self, receiver: Receiver) -> float:
        return receiver.expected_time_s(self.request)

    @property
    def facts(self) -> dict[str, Any]:
        """What, besides the request, tells it from another job."""
        return {} if self.place is None else {"place": asdict(self.place)}

    @property
    def stated(self) -> dict[str, Any]:
        """As a record gives it back. The input's settings are the sweeper's, and are in each trace."""
        request = {key: value for key, value in asdict(self.request).items() if key not in _INPUT_SETTINGS}
        return dict(json.loads(json.dumps({**request, **self.facts})))

    @property
    def text(self) -> str:
        """For a progress line."""
        if isinstance(self.request, FinalRequest):
            return f"{self.purpose} {format_frequency(self.request.frequency_hz)}"
        return f"{self.purpose} {format_band(self.request.start_hz, self.request.stop_hz)}"


@dataclass(frozen=True, kw_only=True)
class JobInPieces(Job):
    """One sweep in the record, taken piece by piece so that a front end can watch it grow."""

    pieces: tuple[Request, ...]

    def run(self, read: Read) -> list[Trace]:
        return [join_segments([read(piece, self.place)[0] for piece in self.pieces])]


def top_index(trace: Trace) -> int:
    return int(np.nan_to_num(trace.level, nan=-np.inf).argmax())


def readings(trace: Trace) -> FloatArray:
    """In dBµV, or whatever else the trace's unit is an offset from."""
    return trace.level + LEVEL_UNITS[str(trace.unit)][1]


def highest_reading(trace: Trace) -> float:
    return float(readings(trace)[top_index(trace)])


def top_reading(trace: Trace) -> Trace:
    """Its highest point, which counts as overloaded if any point was."""
    overload = None if trace.overload is None else bool(np.any(trace.overload))
    return trace.taken([top_index(trace)]).restated(overload=overload)


def place_at(trace: Trace, index: int) -> Place | None:
    """Where one point was read. None without a positioner."""
    azimuth_deg, height_m = (
        None if values is None else float(np.broadcast_to(values, trace.level.shape)[index])
        for values in (trace.azimuth_deg, trace.height_m)
    )
    return None if azimuth_deg is None and height_m is None else Place(azimuth_deg, height_m)
