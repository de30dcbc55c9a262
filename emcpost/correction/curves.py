"""A quantity against frequency: how it is interpolated, and where it ends."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.data import Interpolation
from emcpost.units import BoolArray, FloatArray, format_band, format_frequency

# 0.03 GHz in a file and 30 MHz in a scan may differ in the last bits.
_SAME_FREQUENCY = 1e-9


@dataclass(frozen=True, eq=False)
class Curve:
    """Values at strictly rising frequencies. `at` holds the end values; `check_covers` says whether it may."""

    name: str
    frequency_hz: FloatArray
    value: FloatArray
    interpolation: Interpolation = "linear"
    outside: Literal["refuse", "hold", "valid"] = "refuse"

    @classmethod
    def constant(cls, value: float, name: str = "") -> "Curve":
        return cls(name, np.ones(1), np.array([value], dtype=np.float64), outside="valid")

    def at(self, frequency_hz: FloatArray) -> FloatArray:
        if self.interpolation == "linear" or self.frequency_hz.size == 1:
            return np.interp(frequency_hz, self.frequency_hz, self.value)
        first = int(self.frequency_hz[0] == 0)
        with np.errstate(divide="ignore"):
            values = np.interp(np.log(frequency_hz), np.log(self.frequency_hz[first:]), self.value[first:])
        if first:  # 0 Hz has no logarithm, so the piece that starts there is straight in frequency
            low = frequency_hz < self.frequency_hz[1]
            values[low] = np.interp(frequency_hz[low], self.frequency_hz[:2], self.value[:2])
        return values

    def covers(self, frequency_hz: FloatArray) -> BoolArray:
        if self.outside == "valid":
            return np.ones(frequency_hz.shape, dtype=bool)
        start_hz, stop_hz = self.frequency_hz[[0, -1]]
        return (frequency_hz >= start_hz * (1 - _SAME_FREQUENCY)) & (frequency_hz <= stop_hz * (1 + _SAME_FREQUENCY))

    def check_covers(self, start_hz: float, stop_hz: float) -> tuple[Finding, ...]:
        """Refuses a band that leaves the table, or warns that an end value is held."""
        ends_hz = np.array([start_hz, stop_hz])
        outside_hz = ends_hz[~self.covers(ends_hz)]
        if not outside_hz.size:
            return ()
        band = format_band(*self.frequency_hz[[0, -1]])
        if self.outside == "hold":
            text = f"{self.name} covers only {band}; its end value is held beyond that, with no added uncertainty"
            return (caution("table-end-held", text),)
        raise InputError(
            f"covers {band}, but a value is needed at {format_frequency(outside_hz[0], 10)}",
            cure="Use a calibration that covers it, narrow `range` in [measurement], "
            'or hold its end value: write extrapolate = "hold" in its [[chain]] part, or under [receiver].',
            file=self.name,
        )


def interpolation_error_db(curve: Curve) -> FloatArray:
    """An estimate of the error in the middle of each interval of a table: h^2 |y''| / 8.

    Two rows show no curvature, so there it is the gap between the linear and the logarithmic reading.
    """
    frequency_hz, value = curve.frequency_hz, curve.value
    if curve.interpolation == "log" and frequency_hz[0] == 0 and value.size > 1:
        rest = Curve(curve.name, frequency_hz[1:], value[1:], "log")
        return np.append(0.0, interpolation_error_db(rest))
    if value.size < 3:
        middle_hz = (frequency_hz[:-1] + frequency_hz[1:]) / 2
        return np.abs(Curve("", frequency_hz, value, "log").at(middle_hz) - np.interp(middle_hz, frequency_hz, value))
    axis = np.log(frequency_hz) if curve.interpolation == "log" else frequency_hz
    return curvature(axis, value) * np.diff(axis) ** 2 / 8


def curvature(axis: FloatArray, value: np.ndarray) -> FloatArray:
    """|y''| in each interval: the mean of the second differences at its two ends."""
    step = np.diff(axis)
    if step.size < 2:
        return np.zeros(step.size)
    at_rows = np.pad(2 * np.abs(np.diff(np.diff(value) / step)) / (step[:-1] + step[1:]), 1, mode="edge")
    return (at_rows[:-1] + at_rows[1:]) / 2


def needed_rows(frequency_hz: FloatArray, range_hz: tuple[float, float]) -> slice:
    """The rows of a table that interpolation over a range reads."""
    first = int(np.searchsorted(frequency_hz, range_hz[0] * (1 + _SAME_FREQUENCY), "right")) - 1
    last = int(np.searchsorted(frequency_hz, range_hz[1] * (1 - _SAME_FREQUENCY), "left"))
    return slice(max(first, 0), last + 1)
