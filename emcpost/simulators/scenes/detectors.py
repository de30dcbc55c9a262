"""How each detector weighs a repeated pulse, from the time constants of CISPR 16-1-1. The IF filter is Gaussian."""

import csv
import math
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from emcpost.units import FloatArray

# Of a Gaussian filter, as multiples of its 6 dB bandwidth.
IMPULSE_BANDWIDTH = math.sqrt(math.pi / (4 * math.log(2)))
NOISE_BANDWIDTH = IMPULSE_BANDWIDTH / math.sqrt(2)

_STEPS = 200
_CELLS = 2048


@dataclass(frozen=True)
class Band:
    start_hz: float
    bandwidth_hz: float
    charge_s: float
    discharge_s: float
    meter_s: float


@cache
def bands() -> tuple[Band, ...]:
    text = files(__package__).joinpath("data/bands.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(text.splitlines())
    return tuple(Band(*(float(row[name]) for name in Band.__dataclass_fields__)) for row in rows)


def band_index(frequency_hz: FloatArray | float) -> NDArray[np.intp]:
    return np.asarray(np.searchsorted([band.start_hz for band in bands()[1:]], frequency_hz, side="right"))


def cispr_bandwidth_hz(frequency_hz: FloatArray | float) -> FloatArray:
    return np.array([band.bandwidth_hz for band in bands()])[band_index(frequency_hz)]


def filter_gain(offset_hz: FloatArray, bandwidth_hz: float) -> FloatArray:
    """The voltage gain, which is a half at half the bandwidth off tune."""
    return np.exp2(-np.minimum((2 * offset_hz / bandwidth_hz) ** 2, 300))


def meter_step(time_s: float, band: Band) -> float:
    """The step response of the critically damped meter."""
    return 1 - (1 + time_s / band.meter_s) * math.exp(-time_s / band.meter_s)


@lru_cache(maxsize=1024)
def pulse_weight(detector: str, band: Band, repetition_hz: float, width_s: float, gaussian: bool) -> float:
    """A reading over the peak reading, in volts. `width_s` is the envelope's area over its height."""
    duty = width_s * repetition_hz
    if duty >= 1:
        return 1.0
    if detector == "negative-peak":
        return 0.0
    if detector in ("peak", "sample"):
        return 1.0
    period_s = 1 / repetition_hz
    average = _meter_maximum(np.clip(duty * _CELLS - np.arange(_CELLS), 0, 1), period_s, band)
    if detector == "average":
        return average
    if detector == "quasi-peak":
        return min(1.0, max(average, _quasi_peak(band, period_s, width_s, gaussian)))
    return max(duty, math.sqrt(duty / math.sqrt(2) if gaussian else duty))


def _quasi_peak(band: Band, period_s: float, width_s: float, gaussian: bool) -> float:
    # A long burst has charged the capacitor fully well before it ends.
    on_s = min(4 * width_s if gaussian else width_s, period_s)
    charging_s = min(on_s, 10 * band.charge_s)
    time_s = (np.arange(_STEPS) + 0.5 - _STEPS / 2) * on_s / _STEPS
    envelope = (np.exp(-np.pi * (time_s / width_s) ** 2) if gaussian else np.ones(_STEPS)).tolist()
    source_s, full = _rectifier(band)
    decay = math.exp(-(period_s - on_s) / band.discharge_s)

    def charge(voltage: float) -> list[float]:
        return _charge(voltage, envelope, charging_s / _STEPS, source_s, band.discharge_s)

    low, high = 0.0, 1.0
    for _ in range(20):  # the voltage that one whole period leaves unchanged
        before = (low + high) / 2
        low, high = (before, high) if charge(before)[-1] * decay > before else (low, before)
    rising = charge(low)
    cell_s = (np.arange(_CELLS) + 0.5) * period_s / _CELLS
    during = np.interp(cell_s, np.linspace(0, charging_s, len(rising)), rising)
    after = rising[-1] * np.exp(-np.maximum(cell_s - on_s, 0) / band.discharge_s)
    return _meter_maximum(np.where(cell_s < on_s, during, after), period_s, band) / full


def _charge(voltage: float, envelope: list[float], step_s: float, source_s: float, discharge_s: float) -> list[float]:
    """dU/dt = A (sin t - t cos t) / (pi S C) - U / (R C), where the diode conducts over the angle t = acos(U / A)."""
    history = [voltage]
    for amplitude in envelope:
        angle = math.acos(voltage / amplitude) if voltage < amplitude else 0.0
        inflow = amplitude * (math.sin(angle) - angle * math.cos(angle)) / (math.pi * source_s)
        voltage += step_s * (inflow - voltage / discharge_s)
        history.append(voltage)
    return history


@cache
def _rectifier(band: Band) -> tuple[float, float]:
    """S C such that a sine wave reaches 63 % in the charge time constant, and the voltage that it ends at."""
    angle = np.linspace(0, 1.5, 3000)
    low, high = band.charge_s / 10, band.charge_s
    for _ in range(20):
        source_s = (low + high) / 2
        full = math.cos(np.interp(math.pi * source_s / band.discharge_s, np.tan(angle) - angle, angle))
        reached = _charge(0.0, [1.0] * _STEPS, band.charge_s / _STEPS, source_s, band.discharge_s)[-1]
        low, high = (source_s, high) if reached > (1 - 1 / math.e) * full else (low, source_s)
    return source_s, full


def _meter_maximum(waveform: FloatArray, period_s: float, band: Band) -> float:
    """The highest deflection under a periodic waveform."""
    response = 1 / (1 + 2j * np.pi * np.fft.rfftfreq(_CELLS, period_s / _CELLS) * band.meter_s) ** 2
    return float(np.fft.irfft(np.fft.rfft(waveform) * response).max())
