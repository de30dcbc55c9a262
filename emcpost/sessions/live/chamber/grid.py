"""The places at which the prescan is taken."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from emcpost.drivers.positioner import Place
from emcpost.sessions.record.contents import RecordedSweep

WHOLE_TURN_DEG = 360.0
Span = tuple[float, float]


@dataclass(frozen=True)
class Grid:
    """An axis that does not move has no values. The record keeps the grid with each of its sweeps."""

    azimuths_deg: tuple[float, ...]
    heights_m: tuple[float, ...]
    azimuth_span_deg: Span | None  # within which a maximum is searched; it reaches past the last azimuth
    by_hand: tuple[str, ...] = ()  # "mast", "table" or both
    catches_pulses: bool = True  # its sweeps dwell for a period of the mains

    @property
    def azimuth_step_deg(self) -> float:
        return self.azimuths_deg[1] - self.azimuths_deg[0] if len(self.azimuths_deg) > 1 else 0.0

    @property
    def height_span_m(self) -> Span | None:
        return (self.heights_m[0], self.heights_m[-1]) if self.heights_m else None

    @property
    def is_whole_turn(self) -> bool:
        span = self.azimuth_span_deg
        return span is not None and span[1] - span[0] >= WHOLE_TURN_DEG - self.azimuth_step_deg / 2

    def passes(self) -> list[list[Place]]:
        """Usually one turn of the table for each height, to and fro, so that nothing has to return."""
        azimuths_deg, heights_m = self.azimuths_deg or (None,), self.heights_m or (None,)
        if len(azimuths_deg) == 1 or self.by_hand == ("table",):
            passes = [[Place(azimuth, height) for height in heights_m] for azimuth in azimuths_deg]
        else:
            passes = [[Place(azimuth, height) for azimuth in azimuths_deg] for height in heights_m]
        return [places[:: -1 if number % 2 else 1] for number, places in enumerate(passes)]

    def without_turning(self) -> "Grid":
        return replace(self, azimuths_deg=(), azimuth_span_deg=None)


def azimuths_over(span_deg: Span, step_deg: float) -> tuple[float, ...]:
    """Even steps, none wider than `step_deg`. The end of a whole turn is its start, and is left out."""
    low, high = span_deg
    count = math.ceil((high - low) / step_deg - 1e-9)
    azimuths_deg = tuple(round(low + (high - low) * number / max(count, 1), 1) for number in range(count + 1))
    return azimuths_deg[:-1] if high - low >= WHOLE_TURN_DEG - 1 else azimuths_deg


def recorded_grid(sweeps: Iterable[RecordedSweep]) -> Grid | None:
    """That of the first of these sweeps which has one."""
    stated: Mapping[str, Any] | None = next((each.request["grid"] for each in sweeps if "grid" in each.request), None)
    if stated is None:
        return None
    values: dict[str, Any] = {key: tuple(each) if isinstance(each, list) else each for key, each in stated.items()}
    return Grid(**values)
