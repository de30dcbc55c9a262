"""What can be connected to a simulated network analyser. Each part gives its true S-parameters at 50 ohm."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from emcpost.units import REFERENCE_OHM, FloatArray

Complex = NDArray[np.complex128]

_LIGHT_M_S = 299_792_458.0
_NEPER_PER_DB = np.log(10) / 20


class SimulatedPart(Protocol):
    def s(self, frequency_hz: FloatArray) -> Complex:
        """One matrix a frequency."""


def matrices(frequency_hz: FloatArray, *cells: object) -> Complex:
    """Four cells, row by row, as one matrix a frequency."""
    columns = [np.broadcast_to(np.asarray(cell, dtype=np.complex128), frequency_hz.shape) for cell in cells]
    return np.stack(columns, axis=-1).reshape(-1, 2, 2)


def delayed(frequency_hz: FloatArray, delay_s: float) -> Complex:
    return np.exp(-2j * np.pi * frequency_hz * delay_s)


def _series(frequency_hz: FloatArray, ohm: object) -> Complex:
    return matrices(frequency_hz, 1, ohm, 0, 1)


def _shunt(frequency_hz: FloatArray, siemens: object) -> Complex:
    return matrices(frequency_hz, 1, 0, siemens, 1)


def _pad(frequency_hz: FloatArray, neper: float | Complex, ohm: float = REFERENCE_OHM) -> Complex:
    """A matched attenuator, or with a complex `neper` a line."""
    return matrices(frequency_hz, np.cosh(neper), ohm * np.sinh(neper), np.sinh(neper) / ohm, np.cosh(neper))


def _scattering(frequency_hz: FloatArray, abcd: Complex) -> Complex:
    """Of a reciprocal two-port."""
    a, b, c, d = abcd[:, 0, 0], abcd[:, 0, 1] / REFERENCE_OHM, abcd[:, 1, 0] * REFERENCE_OHM, abcd[:, 1, 1]
    return matrices(frequency_hz, a + b - c - d, 2, 2, -a + b - c + d) / (a + b + c + d)[:, None, None]


def _one_port(ohm: Complex | FloatArray, cable: Complex | float = 1.0) -> Complex:
    reflection = cable**2 * (ohm - REFERENCE_OHM) / (ohm + REFERENCE_OHM)
    return np.asarray(reflection, dtype=np.complex128).reshape(-1, 1, 1)


@dataclass(frozen=True)
class Cable:
    """A line with skin and dielectric loss between two unlike connectors."""

    length_m: float = 10.0
    skin_db_m: float = 0.25  # at 1 GHz
    dielectric_db_m: float = 0.05
    velocity: float = 0.66
    ohm: float = 51.0
    connectors_f: tuple[float, float] = (0.25e-12, 0.15e-12)
    notch_db: float = 0.0  # a broken screen, which resonates
    notch_hz: float = 620e6

    @property
    def delay_s(self) -> float:
        return self.length_m / (self.velocity * _LIGHT_M_S)

    def s(self, frequency_hz: FloatArray) -> Complex:
        omega, ghz = 2 * np.pi * frequency_hz, frequency_hz / 1e9
        loss_db = self.length_m * ((1 + 1j) * self.skin_db_m * np.sqrt(ghz) + self.dielectric_db_m * ghz)
        neper = loss_db * _NEPER_PER_DB + 1j * omega * self.delay_s
        detuning = 40 * (frequency_hz / self.notch_hz - self.notch_hz / frequency_hz)
        fault_ohm = 2 * REFERENCE_OHM * (10 ** (self.notch_db / 20) - 1) / (1 + 1j * detuning)
        first, last = (_shunt(frequency_hz, 1j * omega * farad) for farad in self.connectors_f)
        near, far = (_pad(frequency_hz, share * neper, self.ohm) for share in (0.2, 0.8))
        return _scattering(frequency_hz, first @ near @ _series(frequency_hz, fault_ohm) @ far @ last)


@dataclass(frozen=True)
class Attenuator:
    loss_db: float = 10.0

    def s(self, frequency_hz: FloatArray) -> Complex:
        omega = 2 * np.pi * frequency_hz
        pad = _pad(frequency_hz, self.loss_db * _NEPER_PER_DB + 1j * omega * 0.15e-9, 50.5)
        return _scattering(frequency_hz, _shunt(frequency_hz, 1j * omega * 0.1e-12) @ pad)


@dataclass(frozen=True)
class Preamplifier:
    gain_db: float = 24.0
    compression_dbm: float = 8.0  # the output at which the gain has fallen by 1 dB

    def s(self, frequency_hz: FloatArray) -> Complex:
        gain = -(10 ** (self.gain_db / 20)) * delayed(frequency_hz, 0.7e-9) / (1 + 1j * frequency_hz / 2e9)
        s11, s22 = 0.2 * delayed(frequency_hz, 0.4e-9), -0.15 * delayed(frequency_hz, 0.3e-9)
        return matrices(frequency_hz, s11, 0.1 / 10 ** (self.gain_db / 20), gain, s22)

    def driven(self, frequency_hz: FloatArray, input_dbm: float) -> Complex:
        s = self.s(frequency_hz)
        drive = np.abs(s[:, 1, 0]) ** 2 * 10 ** ((input_dbm - self.compression_dbm) / 10)
        s[:, 1, 0] /= np.sqrt(1 + (10**0.1 - 1) * drive)
        return s


@dataclass(frozen=True)
class Amn:
    """Port 1 is the EUT port. Behind the inductor and the coupling capacitor is an attenuator."""

    inductance_h: float = 51.5e-6
    series_ohm: float = 5.0
    attenuator_db: float = 10.0

    def s(self, frequency_hz: FloatArray) -> Complex:
        jw = 2j * np.pi * frequency_hz
        inductor = _shunt(frequency_hz, 1 / (self.series_ohm + jw * self.inductance_h) + jw * 5e-12)
        output = _series(frequency_hz, 1 / (jw * 2e-6)) @ _pad(frequency_hz, self.attenuator_db * _NEPER_PER_DB, 51.0)
        return _scattering(frequency_hz, _series(frequency_hz, jw * 20e-9) @ inductor @ output)


@dataclass(frozen=True)
class AmnOutput:
    """The receiver port of an AMN whose EUT port is open."""

    amn: Amn = Amn()

    def s(self, frequency_hz: FloatArray) -> Complex:
        (s11, s12), (s21, s22) = self.amn.s(frequency_hz).transpose(1, 2, 0)
        return (s22 + s21 * s12 / (1 - s11)).reshape(-1, 1, 1)


@dataclass(frozen=True)
class Antenna:
    """A broadband antenna behind its balun: capacitive at the low end."""

    def s(self, frequency_hz: FloatArray) -> Complex:
        jw = 2j * np.pi * frequency_hz
        return _one_port(62 + jw * 2e-9 + 1 / (jw * 60e-12), 0.97 * delayed(frequency_hz, 1.2e-9))


@dataclass(frozen=True)
class ReceiverInput:
    def s(self, frequency_hz: FloatArray) -> Complex:
        return _one_port(1 / (1 / 55 + 2j * np.pi * frequency_hz * 0.7e-12), delayed(frequency_hz, 0.6e-9))


@dataclass(frozen=True)
class Standard:
    """A short, an open or a load behind a short line."""

    reflection: float
    offset_s: float = 0.0

    def s(self, frequency_hz: FloatArray) -> Complex:
        return (self.reflection * delayed(frequency_hz, 2 * self.offset_s)).reshape(-1, 1, 1)


@dataclass(frozen=True)
class Through:
    delay_s: float = 45e-12

    def s(self, frequency_hz: FloatArray) -> Complex:
        s21 = delayed(frequency_hz, self.delay_s)
        return matrices(frequency_hz, 0, s21, s21, 0)
