"""What a grid can miss: by how many dB its best place can read under the true maximum.

Both figures are worst cases of a model. They are no requirement of a standard.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from emcpost.positions import find_polarisation
from emcpost.sessions.live.chamber.grid import Grid
from emcpost.setup.loaded import Setup
from emcpost.units import FloatArray

LIGHT_M_PER_S = 299_792_458.0
USUAL_AXIS_LOSS_DB = 3.5  # the default grid loses no more on either axis
_SOURCE_HEIGHTS_M = (0.8, 1.0, 1.2, 1.5)  # of a product on a table
_ABSORBERS_FROM_HZ = 1e9  # above it the floor is covered, so the lobes in height get no finer
_MOST_DB = 20.0
_FREQUENCIES_HZ = np.concatenate([np.arange(10e6, 1e9, 5e6), np.geomspace(1e9, 40e9, 100)])


def azimuth_loss_db(frequency_hz: FloatArray, step_deg: float, width_m: float) -> FloatArray:
    """For a harsh product: an evenly fed line as long as the product is wide, turned to its worst angle."""
    first_deg = np.linspace(0, step_deg / 2, 16)[:, None]
    angles = np.radians(first_deg + step_deg * np.arange(-(90 // step_deg), 90 // step_deg + 1))
    wavelengths = width_m * frequency_hz[:, None, None] / LIGHT_M_PER_S
    field = np.abs(np.sinc(wavelengths * np.sin(angles)))
    return np.asarray(-20 * np.log10(field.max(axis=2).min(axis=1)))


def height_loss_db(
    frequency_hz: FloatArray, heights_m: Sequence[float], scan_m: Sequence[float], distance_m: float, polarisation: str
) -> FloatArray:
    """Against a scan from `scan_m[0]` to `scan_m[1]`, for a short dipole over a perfect ground plane."""
    wavenumber = 2 * np.pi * frequency_hz[:, None, None] / LIGHT_M_PER_S
    source_m = np.array(_SOURCE_HEIGHTS_M)[:, None]

    def best_field(antenna_m: FloatArray) -> FloatArray:
        direct_m, reflected_m = np.hypot(distance_m, antenna_m - source_m), np.hypot(distance_m, antenna_m + source_m)
        # The ground inverts a horizontal field. A vertical dipole sends less upwards and downwards.
        sign, power = (-1, 1) if polarisation == "H" else (1, 3)
        delay = np.exp(-1j * wavenumber * (reflected_m - direct_m))
        return np.asarray(np.abs(1 / direct_m**power + sign * delay / reflected_m**power).max(axis=2))

    ratio = best_field(np.linspace(scan_m[0], scan_m[1], 151)) / best_field(np.array(heights_m))
    return np.asarray(20 * np.log10(np.maximum(ratio.max(axis=1), 1.0)))


@dataclass(frozen=True, eq=False)
class GridLoss:
    """Neither falls as the frequency rises, since a real product's lobes are not where the model's are."""

    in_azimuth_db: FloatArray  # at each of _FREQUENCIES_HZ
    in_height_db: FloatArray

    def azimuth_db(self, frequency_hz: float) -> float:
        return float(np.interp(frequency_hz, _FREQUENCIES_HZ, self.in_azimuth_db))

    def height_db(self, frequency_hz: float) -> float:
        return float(np.interp(frequency_hz, _FREQUENCIES_HZ, self.in_height_db))

    def is_coarse_at(self, frequency_hz: float) -> bool:
        return max(self.azimuth_db(frequency_hz), self.height_db(frequency_hz)) > USUAL_AXIS_LOSS_DB

    def total_db(self, frequency_hz: FloatArray | float) -> FloatArray:
        return np.asarray(np.interp(frequency_hz, _FREQUENCIES_HZ, self.in_azimuth_db + self.in_height_db))


def grid_loss(grid: Grid, position: str | None, setup: Setup) -> GridLoss:
    width_m, distance_m = setup.sections.positioner.product_width, setup.measurement.distance_m or 3.0
    return _grid_loss(grid.azimuth_step_deg, grid.heights_m, find_polarisation(position), width_m, distance_m)


@lru_cache(maxsize=32)
def _grid_loss(
    step_deg: float, heights_m: tuple[float, ...], polarisation: str, width_m: float, distance_m: float
) -> GridLoss:
    in_azimuth_db = in_height_db = np.zeros(_FREQUENCIES_HZ.shape)
    if step_deg:
        in_azimuth_db = azimuth_loss_db(_FREQUENCIES_HZ, step_deg, width_m)
    for each in (polarisation or "HV") if len(heights_m) > 1 else ():
        frequency_hz, scan_m = np.minimum(_FREQUENCIES_HZ, _ABSORBERS_FROM_HZ), (heights_m[0], heights_m[-1])
        in_height_db = np.maximum(in_height_db, height_loss_db(frequency_hz, heights_m, scan_m, distance_m, each))
    return GridLoss(*(np.minimum(np.maximum.accumulate(each), _MOST_DB) for each in (in_azimuth_db, in_height_db)))
