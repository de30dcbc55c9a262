"""The three tests of the study, with limits typed here so that the truth owes nothing to emcpost's own."""

from dataclasses import dataclass

import numpy as np

from emcpost.units import FloatArray

Segment = tuple[float, float, float, float]  # start and stop in MHz, and the limit at each


def _flat(*edges_and_levels: float) -> list[Segment]:
    """From an edge in MHz, a level, the next edge, and so on."""
    edges, levels = edges_and_levels[::2], edges_and_levels[1::2]
    return [(edges[at], edges[at + 1], level, level) for at, level in enumerate(levels)]


def _sloping(start_level: float, *rest: float) -> list[Segment]:
    return [(0.15, 0.5, start_level, start_level - 10), *_flat(0.5, *rest)]


LIMITS = {
    "cispr32-b-mains": {"quasi-peak": _sloping(66, 56, 5, 60, 30), "average": _sloping(56, 46, 5, 50, 30)},
    "cispr32-a-mains": {"quasi-peak": _flat(0.15, 79, 0.5, 73, 30), "average": _flat(0.15, 66, 0.5, 60, 30)},
    "cispr32-b-wired-voltage": {"quasi-peak": _sloping(84, 74, 30), "average": _sloping(74, 64, 30)},
    "cispr32-b-3m": {"quasi-peak": _flat(30, 40, 230, 47, 1000)},
    "cispr32-a-3m": {"quasi-peak": _flat(30, 50, 230, 57, 1000)},
    "cispr32-b-10m": {"quasi-peak": _flat(30, 30, 230, 37, 1000)},
    "cispr32-a-10m": {"quasi-peak": _flat(30, 40, 230, 47, 1000)},
    "fcc15b-b-3m": {"quasi-peak": _flat(30, 40, 88, 43.52, 216, 46.02, 960, 53.98, 1000)},
    "cispr32-b-1-6ghz": {"peak": _flat(1000, 70, 3000, 74, 6000), "average": _flat(1000, 50, 3000, 54, 6000)},
    "cispr32-a-1-6ghz": {"peak": _flat(1000, 76, 3000, 80, 6000), "average": _flat(1000, 56, 3000, 60, 6000)},
}


def limit_at(limit: str, detector: str, frequency_hz: FloatArray) -> FloatArray:
    """The lower value holds at a step, and there is no limit outside the range."""
    mhz = np.maximum(frequency_hz / 1e6, 1e-9)
    values = np.full(mhz.shape, np.inf)
    for start, stop, first, last in LIMITS[limit][detector]:
        line = first + (last - first) * np.log(mhz / start) / np.log(stop / start)
        values = np.where((mhz >= start) & (mhz <= stop), np.minimum(values, line), values)
    return values


def steps_hz(limit: str) -> list[float]:
    """Where one segment of the limit meets the next."""
    segments = next(iter(LIMITS[limit].values()))
    return [start * 1e6 for start, *_ in segments[1:]]


@dataclass(frozen=True)
class Requirement:
    name: str
    method: str
    limit: str
    range_hz: tuple[float, float]
    bandwidth_hz: float
    positions: tuple[str, str]
    unit: str
    distance_m: float | None = None

    @property
    def detectors(self) -> tuple[str, ...]:
        return tuple(LIMITS[self.limit])


MAINS = Requirement("conducted", "amn", "cispr32-b-mains", (150e3, 30e6), 9e3, ("L", "N"), "dBuV")
REQUIREMENTS = (
    MAINS,
    MAINS,
    MAINS,
    Requirement("radiated", "sac", "cispr32-b-3m", (30e6, 1e9), 120e3, ("H", "V"), "dBuV/m", 3),
    Requirement("radiated", "sac", "cispr32-b-10m", (30e6, 1e9), 120e3, ("H", "V"), "dBuV/m", 10),
    Requirement("radiated", "sac", "fcc15b-b-3m", (30e6, 1e9), 120e3, ("H", "V"), "dBuV/m", 3),
    Requirement("above 1 GHz", "far", "cispr32-b-1-6ghz", (1e9, 6e9), 1e6, ("H", "V"), "dBuV/m", 3),
)
