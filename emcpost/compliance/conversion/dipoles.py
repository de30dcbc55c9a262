"""The fields of items made of short dipoles (B.1.1.3), as a test site reads them and as the reference quantity.

Levels are in dB above the far field of a unit dipole, broadside at 1 m. The z axis is the turntable's, and points up.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emcpost.units import FloatArray

REFERENCE_DISTANCE_M = 10.0  # B.1.1.1
LIGHT_M_PER_S = 299_792_458.0

# Search steps, as the r.m.s. phase that one step adds across the item. A parabola finds the peak between steps.
_STEP_RAD = 0.65
# Points x dipoles x frequencies worked on at once. It bounds the memory, and fits a processor's cache.
_BLOCK = 2**17

_Single = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Items:
    """Items of one size and one number of dipoles."""

    size_m: float
    position_m: FloatArray  # items x dipoles x 3, from the centre of the cube
    moment: FloatArray  # items x dipoles x 3: the axis times the amplitude
    phase_rad: FloatArray  # items x dipoles


@dataclass(frozen=True)
class Site:
    """The distance is from the turntable's axis. With no height scan it is free space, with the antenna level with
    the item's centre; with one it is a perfect ground plane, with the item standing on a table."""

    distance_m: float
    heights_m: tuple[float, float] | None = None
    table_height_m: float = 0.8


def random_items(size_m: float, dipoles: int, count: int, rng: np.random.Generator) -> Items:
    """Place, direction, amplitude (0 to 1) and phase are all uniform."""
    axis = rng.normal(size=(count, dipoles, 3))
    axis /= np.linalg.norm(axis, axis=-1, keepdims=True)
    amplitude = 1.0 - rng.random((count, dipoles, 1))
    position_m = rng.uniform(-size_m / 2, size_m / 2, (count, dipoles, 3))
    return Items(size_m, position_m, axis * amplitude, rng.uniform(0, 2 * np.pi, (count, dipoles)))


def reference_level_db(items: Items, frequency_hz: FloatArray, *, fineness: float = 1.0) -> FloatArray:
    """B.1.1.1: the largest far field at 10 m in free space, over every direction. Items by frequencies."""
    level_db = np.empty((len(items.moment), frequency_hz.size))
    for chosen, wavenumber, top in _octaves(frequency_hz):
        azimuth = _azimuths(items.size_m, top, fineness)
        polar, azimuth = np.meshgrid(np.linspace(0, np.pi, azimuth.size // 2 + 1), azimuth, indexing="ij")
        direction = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], -1)
        level_db[:, chosen] = _search(items, direction, wavenumber, _far_power)
    return level_db - 20 * math.log10(REFERENCE_DISTANCE_M)


def site_level_db(items: Items, site: Site, frequency_hz: FloatArray, *, fineness: float = 1.0) -> FloatArray:
    """B.1.1.2: the largest horizontal or vertical field over the turntable and the height scan. Items by
    frequencies. The field is the exact one, since 3 m is only 0.3 wavelengths at 30 MHz."""
    centre_m = 0.0
    if site.heights_m:
        centre_m = site.table_height_m + items.size_m / 2
        above_m = items.position_m + np.array([0, 0, centre_m])
        items = Items(
            items.size_m,
            np.concatenate([above_m, above_m * [1, 1, -1]], axis=1),
            np.concatenate([items.moment, items.moment * [-1, -1, 1]], axis=1),
            np.tile(items.phase_rad, 2),
        )
    level_db = np.empty((len(items.moment), frequency_hz.size))
    for chosen, wavenumber, top in _octaves(frequency_hz):
        low_m, high_m = site.heights_m or (0.0, 0.0)
        # The direct and reflected waves beat fastest near the ground; 1/distance is for the slow change with angle.
        source_m = centre_m + items.size_m / 4
        rate = top * source_m / math.hypot(site.distance_m, source_m) + 4 / site.distance_m
        heights_m = np.linspace(low_m, high_m, math.ceil((high_m - low_m) * rate * fineness / _STEP_RAD) + 1)
        z_m, azimuth = np.meshgrid(heights_m, _azimuths(items.size_m, top, fineness), indexing="ij")
        antenna_m = np.stack([site.distance_m * np.cos(azimuth), site.distance_m * np.sin(azimuth), z_m], -1)
        level_db[:, chosen] = _search(items, antenna_m, wavenumber, partial(_antenna_power, site.distance_m))
    return level_db


def _octaves(frequency_hz: FloatArray) -> Iterator[tuple[NDArray[np.intp], _Single, float]]:
    """Which frequencies share a search grid, their wavenumbers, and the wavenumber that the grid is made for.
    The octaves are fixed, so that a result does not depend on which other frequencies were asked for."""
    per_hz = 2 * np.pi / LIGHT_M_PER_S
    tops_hz = 1e9 * 2 ** np.ceil(np.log2(frequency_hz / 1e9))
    for top_hz in np.unique(tops_hz):
        chosen = np.flatnonzero(tops_hz == top_hz)
        yield chosen, (per_hz * frequency_hz[chosen]).astype(np.float32), per_hz * top_hz


def _azimuths(size_m: float, wavenumber: float, fineness: float) -> FloatArray:
    # Places in the cube spread by size / sqrt 12. The constant resolves the pattern of one dipole.
    rate = math.hypot(wavenumber * size_m / math.sqrt(12), 2.0)
    return np.linspace(0, 2 * np.pi, 2 * math.ceil(np.pi * rate * fineness / _STEP_RAD), endpoint=False)


def _search(items: Items, grid: FloatArray, wavenumber: _Single, power_at: Callable[..., _Single]) -> FloatArray:
    """The peak of `power_at` over a grid of rows x azimuths x 3, in dB, a block at a time."""
    points = grid.reshape(-1, 3).astype(np.float32)
    count, dipoles = items.phase_rad.shape
    points_a_block = max(_BLOCK // (max(dipoles, 6) * max(wavenumber.size, 4)), 1)
    items_a_block = max(points_a_block // len(points), 1)
    peak = np.empty((count, wavenumber.size))
    for first in range(0, count, items_a_block):
        some = slice(first, first + items_a_block)
        sources = [part[some].astype(np.float32) for part in (items.position_m, items.moment, items.phase_rad)]
        blocks = [
            power_at(*sources, points[start : start + points_a_block], wavenumber)
            for start in range(0, len(points), points_a_block)
        ]
        peak[some] = _peak(np.concatenate(blocks, axis=-1), grid.shape[1]).max(axis=1)
    return 10 * np.log10(np.maximum(peak, 1e-30))


def _waves(path_m: _Single, phase_rad: _Single, wavenumber: _Single) -> tuple[_Single, _Single]:
    """exp j(phase - k path), real and imaginary, as items x points x frequencies x dipoles."""
    angle = path_m[:, :, None, :] * -wavenumber[:, None]
    angle += phase_rad[:, None, None, :]
    return np.cos(angle), np.sin(angle, out=angle)


def _far_power(
    position_m: _Single, moment: _Single, phase_rad: _Single, direction: _Single, wavenumber: _Single
) -> _Single:
    """|E|^2 at 1 m, as items x 1 x frequencies x points."""
    power = np.zeros((len(moment), wavenumber.size, len(direction)), np.float32)
    n_x, n_y, n_z = direction.T.copy()
    for wave in _waves(-direction @ position_m.mT, phase_rad, wavenumber):
        total = (wave.reshape(len(moment), -1, wave.shape[-1]) @ moment).reshape(*wave.shape[:3], 3)
        x, y, z = total.transpose(3, 0, 2, 1).copy()
        power += x * x + y * y + z * z - (x * n_x + y * n_y + z * n_z) ** 2
    return power[:, None]


def _antenna_power(
    distance_m: float, position_m: _Single, moment: _Single, phase_rad: _Single, antenna_m: _Single, k: _Single
) -> _Single:
    """|E|^2 along a horizontal and a vertical antenna, as items x 2 x frequencies x points.

    E = exp(-jkr)/r [p - n(n.p) - (p - 3n(n.p)) (j/kr + 1/(kr)^2)], for a moment p seen at r in the direction n.
    """
    x, y, z = (antenna_m[:, axis, None] - position_m[:, None, :, axis] for axis in range(3))
    p_x, p_y, p_z = (moment[:, None, :, axis] for axis in range(3))
    across_x, across_y = -antenna_m[:, 1, None] / distance_m, antenna_m[:, 0, None] / distance_m
    r_m = np.sqrt(x * x + y * y + z * z)
    radial = (x * p_x + y * p_y + z * p_z) / r_m**2
    weights = []
    for whole, offset_m in ((p_x * across_x + p_y * across_y, x * across_x + y * across_y), (p_z, z)):
        along = radial * offset_m
        near = (whole - 3 * along) / r_m**2
        weights += [(whole - along) / r_m, near, near / r_m]
    stacked = np.stack(weights, axis=-2).mT
    real, imaginary = ((wave @ stacked).transpose(0, 3, 2, 1).copy() for wave in _waves(r_m, phase_rad, k))
    k = k[:, None]
    in_phase = real[:, 0::3] + imaginary[:, 1::3] / k - real[:, 2::3] / k**2
    quadrature = imaginary[:, 0::3] - real[:, 1::3] / k - imaginary[:, 2::3] / k**2
    return in_phase**2 + quadrature**2


def _peak(power: _Single, azimuths: int) -> Any:
    """The largest value along the last axis, a flattened grid, raised to the top of a parabola in each direction."""
    rows = power.shape[-1] // azimuths
    row, column = np.divmod(power.argmax(axis=-1, keepdims=True), azimuths)

    def at(row: Any, column: Any) -> Any:
        return np.take_along_axis(power, row * azimuths + column % azimuths, axis=-1).astype(np.float64)

    def rise(before: Any, middle: Any, after: Any, start: Any, lowest: Any, highest: Any) -> Any:
        slope, bend = (after - before) / 2, np.minimum(before + after - 2 * middle, -1e-30)
        vertex = np.clip(-slope / bend, lowest, highest)
        return np.maximum(slope * (vertex - start) + bend / 2 * (vertex**2 - start**2), 0)

    best = at(row, column)
    peak = best + rise(at(row, column - 1), best, at(row, column + 1), 0, -1, 1)
    if rows >= 3:
        # At an end of the height scan the parabola is the one through the last three steps, and stops at the end.
        middle = np.clip(row, 1, rows - 2)
        start = row - middle
        below, level, above = (at(middle + step, column) for step in (-1, 0, 1))
        peak += rise(below, level, above, start, np.maximum(start - 0.5, -1), np.minimum(start + 0.5, 1))
    return peak[..., 0]
