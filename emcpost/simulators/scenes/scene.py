"""A product on a bench, whose true levels are known."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.errors import InputError, suggest
from emcpost.simulators.scenes.bench import Bench
from emcpost.simulators.scenes.bench_files import write_bench
from emcpost.simulators.scenes.chamber import Chamber
from emcpost.simulators.scenes.detectors import band_index, bands, cispr_bandwidth_hz, meter_step
from emcpost.simulators.scenes.sources import Source
from emcpost.trace import parse_detector
from emcpost.units import FloatArray

_NOTHING = 1e-20  # -200 dB, where no source reaches
_SETTLED_S = 1.0


@dataclass(frozen=True)
class Look:
    """How a receiver looks at the frequencies of one sweep or range."""

    frequency_hz: FloatArray  # rising
    bandwidth_hz: float  # at 6 dB
    dwell_s: float  # how long each frequency is within the filter
    swept: bool = False  # an analyser passes over everything between two points; a receiver steps
    loss_db: float = 0.0  # from a sweep that is too fast for the filter


def hold_maxima(at_points: FloatArray, points_hz: FloatArray, values: FloatArray, values_hz: FloatArray) -> FloatArray:
    """Raises each point to the highest of the values that lie nearer to it than to its neighbours."""
    inside = (values_hz >= points_hz[0]) & (values_hz <= points_hz[-1])
    nearest = np.searchsorted((points_hz[1:] + points_hz[:-1]) / 2, values_hz[inside])
    held = at_points.copy()
    with np.errstate(invalid="ignore"):
        np.maximum.at(held, nearest, values[inside])
    return held


def check_position(position: str, positions: tuple[str, ...]) -> None:
    """Any words may follow a known one, as an angle follows a polarisation."""
    known = {name.upper() for name in positions}
    if known and not known & {position.upper(), *position.upper().split()}:
        raise InputError(f"the scene has no position {position!r}", cure=suggest(position, positions))


@dataclass(frozen=True)
class Scene:
    name: str
    sources: tuple[Source, ...]
    bench: Bench = field(default_factory=Bench)
    unit: str = "dBuV"
    positions: tuple[str, ...] = ()
    description: str = ""
    measurement: Mapping[str, Any] = field(default_factory=dict)  # the [measurement] table of a matching set-up
    notes: tuple[str, ...] = ()
    chamber: Chamber | None = None  # gives the product lobes; the sources' levels are then those at their maxima
    place: tuple[float, float] | None = None  # azimuth and height; None is the maximum of every emission

    def seen_from(self, azimuth_deg: float, height_m: float) -> "Scene":
        """The same scene with the table and the antenna there, and not at each emission's maximum."""
        return replace(self, place=(azimuth_deg, height_m))

    def check_position(self, position: str) -> None:
        check_position(position, self.positions)

    @property
    def emissions_hz(self) -> FloatArray:
        """Where the product's own emissions have their maxima."""
        return np.unique(np.concatenate([[], *(source.maxima_hz for source in self.sources if not source.ambient)]))

    def true_level(
        self,
        frequency_hz: Any,
        detector: str = "peak",
        position: str | None = None,
        *,
        bandwidth_hz: float | None = None,
        product_on: bool = True,
    ) -> Any:
        """What a perfect receiver with a perfect transducer would read, in the scene's unit.

        By default in the CISPR bandwidth, and at the worst of the positions. In a chamber each source is at its own
        maximum over azimuth and height.
        """
        points_hz = np.atleast_1d(np.asarray(frequency_hz, dtype=float))
        detector = parse_detector(detector)
        if position is not None:
            self.check_position(position)
        widths_hz = np.full(points_hz.shape, bandwidth_hz) if bandwidth_hz else cispr_bandwidth_hz(points_hz)
        power = np.full(points_hz.shape, _NOTHING)
        for width_hz in np.unique(widths_hz).tolist():
            part = widths_hz == width_hz
            for each in [position] if position or not self.positions else self.positions:
                here = sum(
                    (
                        self._peak_power(source, points_hz[part], width_hz, each)
                        * source.weight(points_hz[part], detector, width_hz) ** 2
                        for source in self._active(product_on)
                    ),
                    start=np.zeros(1),
                )
                power[part] = np.maximum(power[part], here)
        level = 10 * np.log10(power)
        return level if np.ndim(frequency_hz) else float(level[0])

    def input_level(self, frequency_hz: Any, detector: str = "peak", position: str | None = None, **how: Any) -> Any:
        """The true level as it arrives at the receiver, in dBuV."""
        loss_db = self.bench.loss_db(np.asarray(frequency_hz, dtype=float))
        return self.true_level(frequency_hz, detector, position, **how) - loss_db

    def write_bench(self, folder: str | PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Writes factor.csv, cable.csv and, if the scene says what it is measured against, setup.toml."""
        return write_bench(
            Path(folder), self.bench, self.unit, self.measurement, self.positions, overwrite, self.chamber is not None
        )

    def strongest_dbuv(self, position: str | None, product_on: bool) -> float:
        """The largest signal at the input, at any frequency: what a mixer with no preselector has to bear."""
        levels = [
            10 * np.log10(self._peak_power(source, source.maxima_hz, 1e6, position) + _NOTHING)
            - self.bench.loss_db(source.maxima_hz)
            for source in self._active(product_on)
        ]
        return float(np.concatenate([[-200.0], *levels]).max())

    def signal_power(
        self, look: Look, detectors: set[str], position: str | None, product_on: bool, random: np.random.Generator
    ) -> dict[str, FloatArray]:
        """Each detector's reading in square microvolts, without noise. Sources add as powers."""
        points_hz = look.frequency_hz
        power = {detector: np.zeros(points_hz.shape) for detector in detectors}
        path = 10 ** (-(self.bench.loss_db(points_hz) + look.loss_db) / 10)
        between_hz = np.zeros(0)
        if look.swept and "peak" in detectors and points_hz[-1] > points_hz[0]:
            edges_hz = (points_hz[1:] + points_hz[:-1]) / 2
            maxima_hz = [source.maxima_hz for source in self._active(product_on)]
            between_hz = np.concatenate([edges_hz, np.nextafter(edges_hz, np.inf), *maxima_hz])
        between = np.zeros(between_hz.shape)
        for source in self._active(product_on):
            peak = self._peak_power(source, points_hz, look.bandwidth_hz, position) * path
            luck = random.random(points_hz.shape) if source.repetition_hz else np.zeros(points_hz.shape)
            for detector in detectors:
                weight = source.weight(points_hz, detector, look.bandwidth_hz) * _caught(source, look, detector, luck)
                power[detector] += peak * weight**2
            if between_hz.size:
                nearest = np.searchsorted(edges_hz, between_hz)
                caught = _caught(source, look, "peak", luck[nearest])
                between += self._peak_power(source, between_hz, look.bandwidth_hz, position) * caught
        if between_hz.size:
            between *= 10 ** (-(self.bench.loss_db(between_hz) + look.loss_db) / 10)
            power["peak"] = hold_maxima(power["peak"], points_hz, between, between_hz)
        return power

    def _active(self, product_on: bool) -> list[Source]:
        return [source for source in self.sources if product_on or source.ambient]

    def _peak_power(
        self, source: Source, frequency_hz: FloatArray, bandwidth_hz: float, position: str | None
    ) -> FloatArray:
        power = source.peak_voltage(frequency_hz, bandwidth_hz) ** 2 * 10 ** (source.offset_db(position) / 10)
        if self.chamber is None or self.place is None or source.ambient:
            return power
        # Each harmonic has its own lobes. A broad emission has those of its middle.
        maxima_hz = source.maxima_hz
        nearest = np.searchsorted((maxima_hz[1:] + maxima_hz[:-1]) / 2, frequency_hz)
        first, stop = nearest.min(), nearest.max() + 1
        polarisation = "V" if "V" in (position or "").upper().split() else "H"
        gain = self.chamber.gain(source.frequency_hz, maxima_hz[first:stop], polarisation, *self.place)
        return power * gain[nearest - first]


def _caught(source: Source, look: Look, detector: str, luck: FloatArray) -> FloatArray | float:
    """A look shorter than the repetition period can miss the pulse, and a quasi-peak meter needs time to rise."""
    if source.repetition_hz is None:
        return 1.0
    window_s = source.pulse(look.bandwidth_hz)[0] + (0.0 if detector == "sample" else look.dwell_s)
    caught = (luck < window_s * source.repetition_hz).astype(float)
    if detector == "quasi-peak" and look.dwell_s < _SETTLED_S:
        risen = np.array([meter_step(look.dwell_s, band) / meter_step(_SETTLED_S, band) for band in bands()])
        # Never below the average, which the same short look does not lower.
        floor = source.weight(look.frequency_hz, "average", look.bandwidth_hz)
        floor = floor / source.weight(look.frequency_hz, detector, look.bandwidth_hz)
        return caught * np.maximum(risen[band_index(look.frequency_hz)], floor)
    return caught
