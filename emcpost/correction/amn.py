"""The impedance of a V-AMN: its nominal value, its tolerance, and what a measured one does to the voltage."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emcpost.errors import InputError, suggest
from emcpost.package_data import read_package_table
from emcpost.units import REFERENCE_OHM, BoolArray, FloatArray

ComplexArray = NDArray[np.complex128]

_CIRCLE = np.exp(2j * np.pi * np.arange(180) / 180)


def nominal_networks() -> tuple[str, ...]:
    return tuple(row["nominal"] for row in _networks())


def nominal_name(text: str) -> str:
    """The usual spelling of a nominal network."""
    return _network(text)["nominal"]


def default_networks() -> list[tuple[float, str]]:
    """The network that holds from each frequency on, where none is chosen."""
    rows = _networks()
    return sorted((float(row["default_from_hz"]), row["nominal"]) for row in rows if row["default_from_hz"])


def nominal_impedance_ohm(frequency_hz: ArrayLike, nominal: str | None = None) -> ComplexArray:
    """50 ohm beside the inductor and its series resistor. By default 50 uH, with 5 ohm below 150 kHz."""
    frequency_hz = np.asarray(frequency_hz, dtype=np.float64)
    if nominal is None:
        bands = default_networks()[::-1]
        return np.select(
            [frequency_hz >= from_hz for from_hz, _ in bands],
            [nominal_impedance_ohm(frequency_hz, name) for _, name in bands],
        )
    row = _network(nominal)
    shunt_ohm = float(row["shunt_ohm"])
    branch_ohm = float(row["series_ohm"]) + 2j * np.pi * frequency_hz * float(row["inductance_h"])
    return np.asarray(shunt_ohm * branch_ohm / (shunt_ohm + branch_ohm))


def impedance_ohm(reflection: ArrayLike) -> ComplexArray:
    """From a reflection coefficient referred to 50 ohm."""
    gamma = np.asarray(reflection, dtype=np.complex128)
    with np.errstate(divide="ignore", invalid="ignore"):
        return REFERENCE_OHM * (1 + gamma) / (1 - gamma)


def impedance_deviation(measured_ohm: ArrayLike, nominal_ohm: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """How far the magnitude is from nominal, as a fraction, and the phase, in degrees."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.asarray(measured_ohm, dtype=np.complex128) / np.asarray(nominal_ohm)
    return np.abs(ratio) - 1, np.degrees(np.angle(ratio))


def tolerance(nominal: str | None = None) -> tuple[float, float]:
    """What CISPR 16-1-2 allows of `impedance_deviation`: 0.2 and 11.5 degrees."""
    row = _network(nominal or default_networks()[0][1])
    return float(row["tolerance"]), float(row["tolerance_deg"])


def within_tolerance(frequency_hz: ArrayLike, measured_ohm: ArrayLike, nominal: str | None = None) -> BoolArray:
    magnitude, phase_deg = impedance_deviation(measured_ohm, nominal_impedance_ohm(frequency_hz, nominal))
    allowed, allowed_deg = tolerance(nominal)
    return (np.abs(magnitude) <= allowed) & (np.abs(phase_deg) <= allowed_deg)


def impedance_correction_db(measured_ohm: ArrayLike, nominal_ohm: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """The lowest and highest correction to the voltage that the nominal network would give, over every passive source.

    With d = (Z - Zn)/(2 Re Zn) they are 20 lg(|Zn|/|Z| (|1 + d| -+ |d|)): derived, not printed in the standard.
    They are not finite where Z is not that of a passive network with some loss.
    """
    measured, nominal = np.asarray(measured_ohm, dtype=np.complex128), np.asarray(nominal_ohm, dtype=np.complex128)
    with np.errstate(divide="ignore", invalid="ignore"):
        d = (measured - nominal) / (2 * nominal.real)
        scale = np.abs(nominal) / np.abs(measured)
        return 20 * np.log10(scale * (np.abs(1 + d) - np.abs(d))), 20 * np.log10(scale * (np.abs(1 + d) + np.abs(d)))


def widened_correction_db(
    reflection: ComplexArray, nominal_ohm: ComplexArray, uncertainty_reflection: float
) -> tuple[FloatArray, FloatArray]:
    """`impedance_correction_db` over every reflection within the analyser's uncertainty of the measured one."""
    low_db, high_db = np.full(reflection.shape, np.inf), np.full(reflection.shape, -np.inf)
    # For each source the correction is harmonic in the reflection, so its extremes lie on the rim of the disc.
    for arc in np.array_split(_CIRCLE, min(_CIRCLE.size, 1 + reflection.size // 100)):  # to bound the memory
        rim = np.add.outer(uncertainty_reflection * arc, reflection)
        low, high = impedance_correction_db(impedance_ohm(rim), nominal_ohm)
        low_db, high_db = np.minimum(low_db, low.min(axis=0)), np.maximum(high_db, high.max(axis=0))
    return low_db, high_db


def _networks() -> tuple[dict[str, str], ...]:
    return read_package_table("emcpost.correction", "amn-networks.csv")


def _network(nominal: str) -> dict[str, str]:
    for row in _networks():
        if row["nominal"].lower() == nominal.replace(" ", "").replace("µ", "u").lower():
            return row
    raise InputError(f"{nominal!r} is not a nominal AMN", cure=suggest(nominal, nominal_networks()))
