"""What a product emits. Levels are peak readings in the scene's unit, and voltages are 10^(level/20)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from emcpost.simulators.scenes.detectors import (
    IMPULSE_BANDWIDTH,
    band_index,
    bands,
    cispr_bandwidth_hz,
    filter_gain,
    pulse_weight,
)
from emcpost.units import FloatArray

_MAX_NEIGHBOURS = 50


@dataclass(frozen=True, kw_only=True)
class Source(ABC):
    frequency_hz: float
    level: float
    repetition_hz: float | None = None
    offsets_db: Mapping[str, float] = field(default_factory=dict)  # by position; 0 dB where none is given
    ambient: bool = False  # it is still there with the product off

    def offset_db(self, position: str | None) -> float:
        """A position such as "V 90" takes its own offset, or else the sum of those of its words."""
        offsets_db = {name.upper(): offset_db for name, offset_db in self.offsets_db.items()}
        name = (position or "").upper()
        return offsets_db.get(name, sum(offsets_db.get(word, 0.0) for word in name.split()))

    def weight(self, frequency_hz: FloatArray, detector: str, bandwidth_hz: float) -> FloatArray | float:
        """The detector's reading over the peak reading, given time enough."""
        if self.repetition_hz is None:
            return 1.0
        index = band_index(frequency_hz)
        weights = np.zeros(len(bands()))
        for used in np.flatnonzero(np.bincount(index)):
            weights[used] = pulse_weight(detector, bands()[used], self.repetition_hz, *self.pulse(bandwidth_hz))
        return weights[index]

    @abstractmethod
    def pulse(self, bandwidth_hz: float) -> tuple[float, bool]:
        """The width in seconds of the envelope behind the filter, and whether it is Gaussian or else square."""

    @abstractmethod
    def peak_voltage(self, frequency_hz: FloatArray, bandwidth_hz: float) -> FloatArray: ...

    @property
    @abstractmethod
    def maxima_hz(self) -> FloatArray: ...


@dataclass(frozen=True, kw_only=True)
class Tone(Source):
    """A sine wave and its harmonics; with a repetition rate, keyed on for `duty` of the time."""

    harmonics: int = 1
    slope_db_per_decade: float = -20.0
    duty: float = 1.0

    @property
    def maxima_hz(self) -> FloatArray:
        return self.frequency_hz * np.arange(1.0, self.harmonics + 1)

    def pulse(self, bandwidth_hz: float) -> tuple[float, bool]:
        return self.duty / (self.repetition_hz or 1.0), False

    def peak_voltage(self, frequency_hz: FloatArray, bandwidth_hz: float) -> FloatArray:
        amplitude = 10 ** (self.level / 20) * np.arange(1.0, self.harmonics + 1) ** (self.slope_db_per_decade / 20)
        nearest = np.clip(np.rint(frequency_hz / self.frequency_hz), 1, self.harmonics).astype(int)
        reach = min(self.harmonics - 1, _MAX_NEIGHBOURS, math.floor(3 * bandwidth_hz / self.frequency_hz + 0.5))
        padded = np.pad(amplitude, reach)
        power = np.zeros(frequency_hz.shape)
        for shift in range(-reach, reach + 1):
            gain = filter_gain(frequency_hz - (nearest + shift) * self.frequency_hz, bandwidth_hz)
            power += (padded[nearest + shift + reach - 1] * gain) ** 2
        return np.sqrt(power)


@dataclass(frozen=True, kw_only=True)
class Pulses(Source):
    """Short pulses whose spectrum is a hump, `width_hz` wide at 6 dB down. `level` holds in the CISPR bandwidth."""

    width_hz: float

    @property
    def maxima_hz(self) -> FloatArray:
        return np.array([self.frequency_hz])

    def pulse(self, bandwidth_hz: float) -> tuple[float, bool]:
        return 1 / (IMPULSE_BANDWIDTH * self._passed_hz(bandwidth_hz)), True

    def peak_voltage(self, frequency_hz: FloatArray, bandwidth_hz: float) -> FloatArray:
        # Once the pulses overlap behind the filter, a narrower filter no longer lowers the reading.
        floor_hz = (self.repetition_hz or 0.0) / IMPULSE_BANDWIDTH
        reference_hz = self._passed_hz(float(cispr_bandwidth_hz(self.frequency_hz)))
        scale = max(self._passed_hz(bandwidth_hz), floor_hz) / max(reference_hz, floor_hz)
        shape = filter_gain(frequency_hz - self.frequency_hz, math.hypot(self.width_hz, bandwidth_hz))
        return 10 ** (self.level / 20) * scale * shape

    def _passed_hz(self, bandwidth_hz: float) -> float:
        """The width of the product of two Gaussians: the hump and the filter."""
        return self.width_hz * bandwidth_hz / math.hypot(self.width_hz, bandwidth_hz)
