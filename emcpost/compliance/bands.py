"""The CISPR frequency bands and their measuring bandwidths."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from emcpost.package_data import read_package_table
from emcpost.units import FloatArray


@dataclass(frozen=True)
class Band:
    name: str
    start_hz: float
    stop_hz: float
    bandwidth_hz: float
    meter_s: float  # the time constant of the quasi-peak meter
    lone_pulse_db: float  # how far quasi-peak reads under peak on a single pulse
    charge_s: float  # the time constants of the quasi-peak detector
    discharge_s: float

    @property
    def charge_share(self) -> float:
        return self.charge_s / self.discharge_s


@cache
def cispr_bands() -> tuple[Band, ...]:
    return tuple(
        Band(row["band"], *(float(row[each.name]) for each in fields(Band)[1:]))
        for row in read_package_table("emcpost.compliance", "bands.csv")
    )


def band_at(frequency_hz: float) -> Band:
    """The lower band where two meet. The end bands hold beyond their ends."""
    bands = cispr_bands()
    return next((band for band in bands if frequency_hz <= band.stop_hz), bands[-1])


def cispr_bandwidth_hz(frequency_hz: FloatArray, *, wider_at_edges: bool = False) -> FloatArray:
    """The bandwidth at each of the sorted frequencies. The end bands hold beyond their ends.

    A frequency where two bands meet belongs to both, so either bandwidth is right there.
    """
    bands = cispr_bands()
    edges = np.searchsorted(frequency_hz, [band.stop_hz for band in bands[:-1]], "left" if wider_at_edges else "right")
    counts = np.diff([0, *edges, frequency_hz.size])
    used_hz = {band.bandwidth_hz for band, count in zip(bands, counts, strict=True) if count}
    if len(used_hz) == 1:
        return np.broadcast_to(used_hz.pop(), frequency_hz.shape)
    return np.repeat([band.bandwidth_hz for band in bands], counts)


def merged_hz(bands_hz: Iterable[tuple[float, float]], apart_share: float = 0.0) -> list[tuple[float, float]]:
    """In rising order. Those that touch, or lie within that share of their frequency of each other, are made one."""
    merged: list[tuple[float, float]] = []
    for start_hz, stop_hz in sorted(bands_hz):
        if merged and start_hz <= merged[-1][1] * (1 + apart_share):
            merged[-1] = (merged[-1][0], max(stop_hz, merged[-1][1]))
        else:
            merged.append((start_hz, stop_hz))
    return merged
