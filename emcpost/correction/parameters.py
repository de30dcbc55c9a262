"""One reflection or transmission coefficient against frequency, and how far its phase can be trusted.

Magnitude in dB and unwrapped phase are interpolated: real and imaginary parts would cut the corner of a turning
phase, and give a long cable decibels of false loss.
"""

from dataclasses import dataclass, replace

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.curves import Curve, curvature
from emcpost.units import BoolArray, FloatArray

_NOTHING = 1e-15  # stands for a magnitude of zero, which has no dB


def to_db(magnitude: np.ndarray) -> FloatArray:
    return 20 * np.log10(np.maximum(np.abs(magnitude), _NOTHING))


@dataclass(frozen=True, eq=False)
class Parameter:
    magnitude_db: Curve
    phase_rad: FloatArray | None = None  # unwrapped, at the curve's frequencies
    followed: BoolArray | None = None  # for each interval: the phase turns slowly enough to be interpolated
    uncertainty: float | None = None  # expanded; of a reflection as it is, of a round trip as a fraction
    why_lost: str = ""  # why a phase that looks slow is not followed, and the cure

    @classmethod
    def from_magnitude(cls, magnitude: Curve) -> "Parameter":
        if not magnitude.value.any():  # a perfect match has no phase to know
            return cls(Curve.constant(to_db(np.zeros(1))[0], magnitude.name), np.zeros(1), uncertainty=0.0)
        return cls(replace(magnitude, value=to_db(magnitude.value)))

    @property
    def name(self) -> str:
        return self.magnitude_db.name

    def without_phase(self) -> "Parameter":
        return Parameter(self.magnitude_db)

    def at(self, frequency_hz: FloatArray) -> ComplexArray | FloatArray:
        """The coefficient. Its angle means something only where `phase_known`."""
        magnitude = 10 ** (self.magnitude_db.at(frequency_hz) / 20)
        return magnitude if self.phase_rad is None else magnitude * np.exp(1j * self.phase_at(frequency_hz))

    def phase_at(self, frequency_hz: FloatArray) -> FloatArray:
        if self.phase_rad is None:
            return np.zeros(frequency_hz.shape)
        return np.interp(frequency_hz, self.magnitude_db.frequency_hz, self.phase_rad)

    def phase_known(self, frequency_hz: FloatArray) -> BoolArray:
        if self.phase_rad is None:
            return np.zeros(frequency_hz.shape, dtype=bool)
        known = self.magnitude_db.covers(frequency_hz)
        if self.followed is not None and self.followed.size:
            known &= self.followed[self._interval(frequency_hz, "left")] | self.followed[self._interval(frequency_hz)]
        return known

    def phase_edges_hz(self) -> FloatArray:
        """The frequencies just outside each stretch where the phase is known."""
        if self.followed is None:
            return np.empty(0)
        change = np.diff(self.followed.astype(int), prepend=0, append=0)
        rows_hz = self.magnitude_db.frequency_hz
        return np.concatenate([rows_hz[change > 0] * (1 - 2e-9), rows_hz[change < 0] * (1 + 2e-9)])

    def interpolation_error(self, frequency_hz: FloatArray) -> FloatArray:
        """An estimate of how far a reflection is from `at`: from there to the chord, and from the chord to the arc."""
        rows_hz = self.magnitude_db.frequency_hz
        if rows_hz.size < 2:
            return np.zeros(frequency_hz.shape)
        rows, interval = self.at(rows_hz), self._interval(frequency_hz)
        sag = np.maximum((frequency_hz - rows_hz[interval]) * (rows_hz[interval + 1] - frequency_hz), 0) / 2
        to_chord = np.abs(self.at(frequency_hz) - np.interp(frequency_hz, rows_hz, rows))
        return to_chord + curvature(rows_hz, rows)[interval] * sag

    def _interval(self, frequency_hz: FloatArray, side: str = "right") -> np.ndarray:
        rows_hz = self.magnitude_db.frequency_hz
        return np.searchsorted(rows_hz[1:-1], frequency_hz, "left" if side == "left" else "right")


@dataclass(frozen=True, eq=False)
class TwoPort:
    s11: Parameter
    s22: Parameter
    round_trip: Parameter  # S21 S12

    @property
    def parameters(self) -> tuple[Parameter, Parameter, Parameter]:
        return self.s11, self.s22, self.round_trip
