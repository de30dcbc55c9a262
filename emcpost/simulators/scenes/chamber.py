"""A product on a turntable, over a ground plane or in free space.

Each emission comes from a few short dipoles at random places in the product, so it has lobes in azimuth and height.
The field is the sum of the far-field rays from each dipole and from its image in the ground plane.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from emcpost.units import FloatArray

_LIGHT_M_PER_S = 299_792_458.0
_HEIGHTS_M = (1.0, 4.0)  # that a measurement over a ground plane searches
_TABLE_TOP_M = 0.8
_DIPOLES = (2, 5)  # the fewest and the most
# The search for the maximum looks closer at this many of the highest cells of a grid. These are its steps at 1 GHz.
_CLOSER_LOOKS = 12
_STEPS_AT_1_GHZ = (3.0, 0.05)


@dataclass(frozen=True)
class Chamber:
    distance_m: float = 3.0
    ground_plane: bool = True  # without one the antenna stays level with the product
    product_width_m: float = 0.8
    product_height_m: float = 0.4
    seed: int = 0

    @property
    def middle_height_m(self) -> float:
        return _TABLE_TOP_M + self.product_height_m / 2

    def gain(
        self, source_hz: float, frequency_hz: FloatArray, polarisation: str, azimuth_deg: float, height_m: float
    ) -> FloatArray:
        """Each frequency's power at that place, over its power at the best place. `source_hz` names the source."""
        here = _dipoles(self, source_hz).power(frequency_hz, polarisation, azimuth_deg, height_m)
        return here / [self.maximum(source_hz, each, polarisation)[0] for each in frequency_hz.tolist()]

    def maximum(self, source_hz: float, frequency_hz: float, polarisation: str) -> tuple[float, float, float]:
        """The highest power over a whole turn and all heights, with its azimuth and its height."""
        return _maximum(self, source_hz, frequency_hz, polarisation)


@dataclass(frozen=True, eq=False)
class Dipoles:
    """Each array has one value a dipole. Angles are radians, with the table at 0."""

    chamber: Chamber
    radius_m: FloatArray  # from the table's axis
    bearing: FloatArray
    height_m: FloatArray
    direction: FloatArray  # of its horizontal part
    current: np.ndarray  # complex

    def power(
        self,
        frequency_hz: FloatArray | float,
        polarisation: str,
        azimuth_deg: FloatArray | float,
        height_m: FloatArray | float,
    ) -> FloatArray:
        """In an arbitrary unit. The three arguments broadcast against each other."""
        wavenumber = 2 * np.pi * np.asarray(frequency_hz)[..., None] / _LIGHT_M_PER_S
        turned = np.radians(azimuth_deg)[..., None]
        antenna_m = np.asarray(height_m)[..., None]
        along_m = self.chamber.distance_m - self.radius_m * np.cos(self.bearing + turned)
        level_m = np.hypot(along_m, self.radius_m * np.sin(self.bearing + turned))

        def ray(from_height_m: FloatArray) -> np.ndarray:
            path_m = np.hypot(level_m, antenna_m - from_height_m)
            pattern = np.cos(self.direction + turned) if polarisation == "H" else (level_m / path_m) ** 2
            return np.asarray(pattern * np.exp(-1j * wavenumber * path_m) / path_m)

        field = ray(self.height_m)
        if self.chamber.ground_plane:
            field += ray(-self.height_m) * (-1 if polarisation == "H" else 1)
        return np.asarray(np.abs((self.current * field).sum(axis=-1)) ** 2)


@lru_cache(maxsize=256)
def _dipoles(chamber: Chamber, source_hz: float) -> Dipoles:
    random = np.random.default_rng([chamber.seed, round(source_hz)])
    count = random.integers(*_DIPOLES, endpoint=True)
    return Dipoles(
        chamber,
        radius_m=chamber.product_width_m / 2 * np.sqrt(random.random(count)),
        bearing=random.uniform(0, 2 * np.pi, count),
        height_m=_TABLE_TOP_M + chamber.product_height_m * random.random(count),
        direction=random.uniform(0, np.pi, count),
        current=random.uniform(0.3, 1, count) * np.exp(2j * np.pi * random.random(count)),
    )


@lru_cache(maxsize=4096)
def _maximum(chamber: Chamber, source_hz: float, frequency_hz: float, polarisation: str) -> tuple[float, float, float]:
    dipoles = _dipoles(chamber, source_hz)
    low_m, high_m = _HEIGHTS_M if chamber.ground_plane else (chamber.middle_height_m,) * 2
    step_deg, step_m = (step * min(2.0, 1e9 / frequency_hz) for step in _STEPS_AT_1_GHZ)
    azimuths_deg, heights_m = np.meshgrid(
        np.arange(0, 360, step_deg), np.linspace(low_m, high_m, math.ceil((high_m - low_m) / step_m) + 1)
    )
    coarse = dipoles.power(frequency_hz, polarisation, azimuths_deg, heights_m)
    highest = np.argsort(coarse, axis=None)[-_CLOSER_LOOKS:]

    # One axis for the cell, one for the offset in azimuth and one for that in height.
    offsets = np.linspace(-0.6, 0.6, 7)
    near_deg, near_m = np.broadcast_arrays(
        azimuths_deg.flat[highest][:, None, None] + step_deg * offsets[:, None],
        np.clip(heights_m.flat[highest][:, None, None] + step_m * offsets, low_m, high_m),
    )
    fine = dipoles.power(frequency_hz, polarisation, near_deg, near_m)
    best = fine.argmax()
    return float(fine.flat[best]), float(near_deg.flat[best] % 360), float(near_m.flat[best])
