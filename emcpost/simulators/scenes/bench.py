"""What lies between the product and the receiver's input."""

from dataclasses import dataclass

import numpy as np

from emcpost.units import FloatArray

Table = tuple[tuple[float, float], ...]  # (Hz, dB), straight between points on a linear frequency axis
NO_DB: Table = ((0.0, 0.0),)
_CABLE_SPEED_M_PER_S = 2e8


@dataclass(frozen=True)
class Bench:
    factor_db: Table = NO_DB
    cable_loss_db: Table = NO_DB
    cable_length_m: float = 5.0
    transducer_reflection: float = 0.0
    receiver_reflection: float = 0.0

    def correction_db(self, frequency_hz: FloatArray) -> FloatArray:
        """The factor and the cable loss: what a laboratory knows and adds."""
        return _at(self.factor_db, frequency_hz) + _at(self.cable_loss_db, frequency_hz)

    def mismatch_db(self, frequency_hz: FloatArray) -> FloatArray:
        """The ripple from waves that go back and forth on a matched cable, which a laboratory can only bound."""
        round_trip = 10 ** (-_at(self.cable_loss_db, frequency_hz) / 10)
        size = self.transducer_reflection * self.receiver_reflection * round_trip
        phase = 4 * np.pi * frequency_hz * self.cable_length_m / _CABLE_SPEED_M_PER_S
        return 10 * np.log10(1 - 2 * size * np.cos(phase) + size**2)

    def loss_db(self, frequency_hz: FloatArray) -> FloatArray:
        return self.correction_db(frequency_hz) + self.mismatch_db(frequency_hz)


def _at(table: Table, frequency_hz: FloatArray) -> FloatArray:
    return np.interp(frequency_hz, *np.transpose(table))
