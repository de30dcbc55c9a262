"""Two antennas on a test site, between the ports of a network analyser.

It works from the Friis equation and a list of rays, so it shares no formula with emcpost's theoretical NSA.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from emcpost.simulators.vna.parts import Complex, matrices
from emcpost.units import REFERENCE_OHM, FloatArray

_LIGHT_M_S = 299_792_458.0
_FREE_SPACE_OHM = 376.730


@dataclass
class SimulatedSite:
    """The source stands at the origin. A side wall, whose absorber reflects a little, is what spoils the site."""

    distance_m: float = 3.0
    source_height_m: float = 1.0
    antenna_factor_db: float = 15.0  # of each antenna, at every frequency
    floor_reflection: float = 1.0  # 0 in a fully anechoic room
    wall_reflection: float = 0.15
    wall_m: float = 2.5  # beside the line between the antennas
    # Where a person has put the antennas, unless there is a mast.
    height_m: float = 1.0
    polarisation: str = "H"
    mast: Any = None

    def s(self, frequency_hz: FloatArray) -> Complex:
        antenna = self.mast or self
        s21 = self.transmission(frequency_hz, antenna.height_m, antenna.polarisation)
        return matrices(frequency_hz, 0.2, s21, s21, 0.2)

    def transmission(self, frequency_hz: Any, height_m: Any, polarisation: str) -> Complex:
        """S21, for arrays of frequencies and heights that numpy can broadcast."""
        wavelength_m = _LIGHT_M_S / frequency_hz
        gain = 4 * np.pi * _FREE_SPACE_OHM / REFERENCE_OHM / (wavelength_m * 10 ** (self.antenna_factor_db / 20)) ** 2
        # A conductor turns over a field that lies along it, and keeps one that stands on it.
        floor, wall = (-self.floor_reflection, self.wall_reflection)
        if polarisation == "V":
            floor, wall = -floor, -wall
        images = [
            (1.0, 0.0, self.source_height_m),
            (floor, 0.0, -self.source_height_m),
            (wall, 2 * self.wall_m, self.source_height_m),
            (floor * wall, 2 * self.wall_m, -self.source_height_m),
        ]
        rays = 0j
        for strength, aside_m, up_m in images:
            path_m = np.sqrt(self.distance_m**2 + aside_m**2 + (height_m - up_m) ** 2)
            along_dipole_m = height_m - up_m if polarisation == "V" else aside_m
            both_patterns = 1 - (along_dipole_m / path_m) ** 2
            rays = rays + strength * both_patterns * np.exp(-2j * np.pi * path_m / wavelength_m) / path_m
        return gain * wavelength_m / (4 * np.pi) * rays
