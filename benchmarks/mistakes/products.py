"""Products drawn at random, each with a known true margin."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from benchmarks.mistakes.requirements import Requirement, limit_at, steps_hz
from emcpost.simulators.scenes.detectors import filter_gain
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Pulses, Source, Tone
from emcpost.units import FloatArray

# What each detector reads of Gaussian noise, as a power over its mean power. The peak is that of about a second.
NOISE_WEIGHTS = {"peak": 11.0, "quasi-peak": 10**0.5, "average": np.pi / 4}
MOST_GAINED_BY_MAXIMISING_DB = 4.0


@dataclass(frozen=True, kw_only=True)
class Harmonics(Tone):
    """Of a clock or a switching supply, each with a level of its own."""

    relative_db: tuple[float, ...]

    def peak_voltage(self, frequency_hz: FloatArray, bandwidth_hz: float) -> FloatArray:
        nearest = np.clip(np.rint(frequency_hz / self.frequency_hz), 1, self.harmonics).astype(int)
        voltages = 10 ** ((self.level + np.array(self.relative_db)) / 20)
        return voltages[nearest - 1] * filter_gain(frequency_hz - nearest * self.frequency_hz, bandwidth_hz)


@dataclass(frozen=True, kw_only=True)
class Noise(Pulses):
    """A hump of Gaussian noise. `level` is its rms level in `reference_hz`."""

    reference_hz: float

    def weight(self, frequency_hz: FloatArray, detector: str, bandwidth_hz: float) -> float:
        return float(np.sqrt(NOISE_WEIGHTS[detector]))

    def peak_voltage(self, frequency_hz: FloatArray, bandwidth_hz: float) -> FloatArray:
        shape = filter_gain(frequency_hz - self.frequency_hz, self.width_hz)
        return 10 ** (self.level / 20) * np.sqrt(bandwidth_hz / self.reference_hz) * shape


@dataclass(frozen=True)
class Worst:
    margin_db: float
    frequency_hz: float
    position: str


@dataclass(frozen=True)
class Product:
    sources: tuple[Source, ...]  # at the worst azimuth and height
    in_prescan: tuple[Source, ...]  # as a prescan's few azimuths and heights show them
    scatter_db: float  # from one pulse to the next
    worst: Worst


def _somewhere_hz(test: Requirement, random: Generator) -> float:
    start_hz, stop_hz = test.range_hz
    return float(np.exp(random.uniform(np.log(1.15 * start_hz), np.log(0.85 * stop_hz))))


def _hump(test: Requirement, random: Generator, rates_hz: list[float]) -> Pulses:
    centre_hz = _somewhere_hz(test, random)
    width_hz = centre_hz * random.uniform(0.1, 0.6)
    return Pulses(frequency_hz=centre_hz, level=0, width_hz=width_hz, repetition_hz=float(random.choice(rates_hz)))


def _harmonics(test: Requirement, fundamental_hz: float, shape_db: Callable[[FloatArray], FloatArray]) -> Harmonics:
    orders = np.arange(1.0, test.range_hz[1] // fundamental_hz + 1)
    relative_db = tuple(shape_db(orders).tolist())
    return Harmonics(frequency_hz=fundamental_hz, level=0, harmonics=orders.size, relative_db=relative_db)


def clock(test: Requirement, random: Generator) -> list[Source]:
    choices_mhz = {"conducted": [1, 2.048, 4, 8], "radiated": [12, 24, 25, 27, 48, 50]}
    fundamental_hz = 1e6 * random.choice(choices_mhz.get(test.name, [125, 148.5, 200, 400]))
    return [_harmonics(test, fundamental_hz, lambda orders: random.normal(0, 6, orders.size) + 5 * (orders % 2))]


def switching_supply(test: Requirement, random: Generator) -> list[Source]:
    if test.name != "conducted":  # the filter no longer parts the harmonics
        return [_hump(test, random, [65e3, 100e3])]
    slope_db, ring_hz, switching_hz = random.uniform(15, 30), random.uniform(2e6, 20e6), random.uniform(45e3, 250e3)

    def shape_db(orders: FloatArray) -> FloatArray:
        ringing_db = random.uniform(5, 30) * filter_gain(orders * switching_hz - ring_hz, 0.5 * ring_hz)
        return -slope_db * np.log10(orders) + ringing_db + random.normal(0, 2, orders.size)

    comb = _harmonics(test, switching_hz, shape_db)
    return [replace(comb, repetition_hz=100.0, duty=float(random.choice([0.2, 0.4, 1.0])))]  # while the bridge conducts


def pulsed_hump(test: Requirement, random: Generator) -> list[Source]:
    return [_hump(test, random, [100, 120, 300, 1000])]


def slow_pulses(test: Requirement, random: Generator) -> list[Source]:
    return [_hump(test, random, [2, 5, 10, 20])]


def noisy_hump(test: Requirement, random: Generator) -> list[Source]:
    centre_hz = _somewhere_hz(test, random)
    width_hz = centre_hz * random.uniform(0.1, 0.6)
    return [Noise(frequency_hz=centre_hz, level=0, width_hz=width_hz, reference_hz=test.bandwidth_hz)]


def bursts(test: Requirement, random: Generator) -> list[Source]:
    rate_hz, duty = float(random.choice([2, 10, 50])), float(random.choice([0.02, 0.1, 0.3]))
    return [Tone(frequency_hz=_somewhere_hz(test, random), level=0, repetition_hz=rate_hz, duty=duty)]


def spread_clock(test: Requirement, random: Generator) -> list[Source]:
    centre_hz = _somewhere_hz(test, random)
    return [Pulses(frequency_hz=centre_hz, level=0, width_hz=0.01 * centre_hz, repetition_hz=32e3)]


def tone_on_a_hump(test: Requirement, random: Generator) -> list[Source]:
    """The tone sets the margin, though the hump's peaks may stand higher."""
    hump = _hump(test, random, [100, 300, 1000])
    tone_hz = np.clip(hump.frequency_hz + hump.width_hz * random.uniform(-0.4, 0.4), *test.range_hz)
    tone = Tone(frequency_hz=float(tone_hz), level=0)
    return [*_with_margin([tone], test, 0), *_with_margin([hump], test, random.uniform(3, 12))]


def tone_beside_pulses(test: Requirement, random: Generator) -> list[Source]:
    """The tone sets the margin, but the highest peaks are elsewhere and draw the final readings."""
    tone = Tone(frequency_hz=_somewhere_hz(test, random), level=0)
    humps = [_with_margin([_hump(test, random, [10, 20, 100])], test, random.uniform(6, 12))[0] for _ in range(2)]
    return [*_with_margin([tone], test, 0), *humps]


def tone_at_a_step(test: Requirement, random: Generator) -> list[Source]:
    step_hz = random.choice(steps_hz(test.limit))
    return [Tone(frequency_hz=float(step_hz * random.choice([1, 1, 0.9995, 0.999])), level=0)]


BACKGROUND = (clock, switching_supply, pulsed_hump, noisy_hump, spread_clock)
FAMILIES = {
    make.__name__: make
    for make in (*BACKGROUND, slow_pulses, bursts, tone_on_a_hump, tone_beside_pulses, tone_at_a_step)
}


def longest_period_s(family: str) -> float:
    """Of the pulses that such a product can have."""
    return {"slow_pulses": 0.5, "bursts": 0.5, "tone_beside_pulses": 0.1}.get(family, 0.01)


def draw_product(test: Requirement, family: str, margin_db: float, random: Generator) -> Product:
    """One emission of this family sets the margin, and one to three others lie 3 to 20 dB further down."""
    louder = int(random.integers(2))
    sources: list[Source] = []
    in_prescan_db: list[float] = []
    others = [(BACKGROUND[random.integers(len(BACKGROUND))], random.uniform(3, 20)) for _ in range(3)]
    for make, further_db in [(FAMILIES[family], 0.0), *others[: random.integers(1, 4)]]:
        quieter = test.positions[louder if random.random() < 0.25 else 1 - louder]
        offsets_db = {quieter: -random.uniform(0, 6 if test.name == "conducted" else 12)}
        for source in _with_margin(make(test, random), test, further_db):
            sources.append(replace(source, offsets_db=offsets_db))
            in_prescan_db.append(-random.uniform(0, MOST_GAINED_BY_MAXIMISING_DB) if test.distance_m else 0.0)
    worst = min((worst_of(sources, test, position) for position in test.positions), key=lambda each: each.margin_db)
    sources = _raised(sources, worst.margin_db - margin_db)
    seen = [replace(source, level=source.level + db) for source, db in zip(sources, in_prescan_db, strict=True)]
    scatter_db = random.uniform(0, 1.5)
    return Product(tuple(sources), tuple(seen), scatter_db, replace(worst, margin_db=margin_db))


def _raised(sources: Iterable[Source], by_db: float) -> list[Source]:
    return [replace(source, level=source.level + by_db) for source in sources]


def _with_margin(sources: list[Source], test: Requirement, margin_db: float) -> list[Source]:
    return _raised(sources, worst_of(sources, test, None).margin_db - margin_db)


def worst_of(sources: Iterable[Source], test: Requirement, position: str | None) -> Worst:
    """The smallest true margin within the requirement's range."""
    scene = Scene("product", tuple(sources))
    humps = [each for each in scene.sources if isinstance(each, Pulses)]
    across_humps = [hump.frequency_hz + hump.width_hz * np.linspace(-1, 1, 81) for hump in humps]
    points_hz = np.concatenate([scene.emissions_hz, steps_hz(test.limit), *across_humps])
    points_hz = np.clip(points_hz, test.range_hz[0], test.range_hz[1] - 1)  # the stop belongs to the next CISPR band
    margins_db = [
        limit_at(test.limit, detector, points_hz) - scene.true_level(points_hz, detector, position)
        for detector in test.detectors
    ]
    margin_db = np.min(margins_db, axis=0)
    return Worst(float(margin_db.min()), float(points_hz[margin_db.argmin()]), position or "")
