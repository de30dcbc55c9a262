"""The normalised site attenuation of an ideal site, for short antennas in the far field."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emcpost.errors import InputError
from emcpost.package_data import read_package_table
from emcpost.positions import find_polarisation
from emcpost.units import FloatArray

_LIGHT_M_S = 299_792_458.0
_FINE_STEP_M = 0.002  # at 3 m and 1 GHz the lobes are 0.45 m apart
_FARTHEST_M = 100.0
_FREQUENCIES_AT_ONCE = 200


@dataclass(frozen=True)
class Geometry:
    """Where the two antennas stand, in metres. In `free_space`, as in a fully anechoic room, heights do not count.

    >>> Geometry(distance_m=3.0).heights_m  # of the receiving antenna
    (1.0, 4.0)
    """

    distance_m: float
    source_height_m: float = 1.0
    heights_m: tuple[float, float] = (1.0, 4.0)
    free_space: bool = False

    def __post_init__(self) -> None:
        lengths_m = {"distance": self.distance_m, "source's height": self.source_height_m}
        lengths_m |= {"lowest height": self.heights_m[0], "highest height": self.heights_m[1]}
        for name, length_m in lengths_m.items():
            if not 0 < length_m <= _FARTHEST_M:
                cause = f"the {name} must be above 0 and at most {_FARTHEST_M:g} m, not {length_m:g} m"
                raise InputError(cause, cure='A bare number is metres. Write a unit, such as "100 cm".')
        if self.heights_m[0] > self.heights_m[1]:
            raise InputError("the lowest height is above the highest")

    def __str__(self) -> str:
        if self.free_space:
            return f"{self.distance_m:g} m in free space"
        scan = f"received from {self.heights_m[0]:g} to {self.heights_m[1]:g} m"
        return f"{self.distance_m:g} m over a ground plane, sent at {self.source_height_m:g} m and {scan}"

    def scan_m(self, step_m: float = _FINE_STEP_M) -> FloatArray:
        """Heights from the lowest to the highest, no further apart than `step_m`."""
        low_m, high_m = self.heights_m
        return np.linspace(low_m, high_m, math.ceil((high_m - low_m) / step_m - 1e-9) + 1)


def figure(name: str) -> float:
    return float(_text(name))


def table_frequencies_hz() -> FloatArray:
    return 1e6 * np.array(_text("frequencies_mhz").split(), dtype=np.float64)


def _text(name: str) -> str:
    return next(row["value"] for row in read_package_table(__package__, "figures.csv") if row["name"] == name)


def parse_polarisation(text: str) -> str:
    if not (polarisation := find_polarisation(text)):
        raise InputError(f"{text!r} names no polarisation", cure="Give H or V.")
    return polarisation


def theoretical_nsa_db(frequency_hz: ArrayLike, geometry: Geometry, polarisation: str) -> FloatArray:
    """The NSA in dB of a perfect site, at frequencies in hertz, for the polarisation "H" or "V".

    The receiving antenna is at the height of the strongest field. The formula is that of Smith, German and Pate
    (1982). It leaves out the near field, as the tables that a site is held against do.

    >>> theoretical_nsa_db([30e6, 1e9], Geometry(distance_m=3.0), "H").round(1).tolist()
    [15.8, -23.5]
    """
    return best_of_heights(frequency_hz, geometry, polarisation, geometry.scan_m())[0]


def best_of_heights(
    frequency_hz: ArrayLike, geometry: Geometry, polarisation: str, heights_m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The NSA in dB at the best of these heights, and that height."""
    points_hz = np.atleast_1d(np.asarray(frequency_hz, dtype=np.float64))
    if not (points_hz.size and np.all((points_hz > 0) & (points_hz < np.inf))):
        raise InputError("each frequency must be above 0 Hz")
    polarisation = parse_polarisation(polarisation)
    nsa_db, best_m = [], []
    for block_hz in np.array_split(points_hz, math.ceil(points_hz.size / _FREQUENCIES_AT_ONCE)):
        field = _field(block_hz[:, None], geometry, polarisation, heights_m)
        nsa_db.append(figure("nsa_constant_db") - 20 * np.log10(block_hz / 1e6 * field.max(axis=1)))
        best_m.append(heights_m[field.argmax(axis=1)])
    return np.concatenate(nsa_db), np.concatenate(best_m)


def height_miss_db(frequency_hz: ArrayLike, geometry: Geometry, polarisation: str, heights_m: FloatArray) -> float:
    """How far the best of these heights can lie under a perfect site's maximum."""
    best_db, _ = best_of_heights(frequency_hz, geometry, polarisation, heights_m)
    return float((best_db - theoretical_nsa_db(frequency_hz, geometry, polarisation)).max())


def _field(frequency_hz: FloatArray, geometry: Geometry, polarisation: str, heights_m: FloatArray) -> FloatArray:
    """In uV/m for 1 pW from a half-wave dipole: a row a frequency, and a column a height."""
    dipole, distance_m = math.sqrt(figure("dipole_field_squared")), geometry.distance_m
    if geometry.free_space:
        return np.full(frequency_hz.shape, dipole / distance_m)
    direct_m = np.hypot(distance_m, heights_m - geometry.source_height_m)
    reflected_m = np.hypot(distance_m, heights_m + geometry.source_height_m)
    lag = np.exp(-2j * np.pi * frequency_hz / _LIGHT_M_S * (reflected_m - direct_m))
    if polarisation == "H":  # the ground turns the wave over
        return dipole * np.abs(1 / direct_m - lag / reflected_m)
    # Each upright antenna sees a slanting ray weaker, by distance over path.
    return dipole * distance_m**2 * np.abs(1 / direct_m**3 + lag / reflected_m**3)
