"""What is to be swept, how, and in which order. It follows from the set-up alone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from emcpost.compliance.bands import cispr_bands
from emcpost.drivers.receiver import Receiver, SweepRequest
from emcpost.errors import InputError
from emcpost.evaluation.readings import corrected
from emcpost.findings import Finding, caution, note
from emcpost.package_data import read_package_table
from emcpost.positions import POLARISATIONS, parse_position, position_key, split_positions
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import format_band, format_frequency

# The most that an interruption can cost, since only whole sweeps are kept.
_LONGEST_SWEEP_S = 60.0
_MOST_POINTS = 5_000_000  # at one position; 9 kHz to 40 GHz has 100,000 at the usual steps


@dataclass(frozen=True)
class Stretch:
    """Frequencies of one CISPR band that are swept alike. Those of a step have a limit all along."""

    band: str
    start_hz: float
    stop_hz: float
    bandwidth_hz: float
    step_hz: float
    dwell_s: float
    fast_dwell_s: float | None = None  # of the prescan, where it is shorter

    @property
    def prescan_dwell_s(self) -> float:
        return self.fast_dwell_s or self.dwell_s

    @property
    def has_quasi_peak(self) -> bool:
        return _band_row(self.band)["has_quasi_peak"] == "yes"

    def holds(self, frequency_hz: float) -> bool:
        return self.start_hz <= frequency_hz <= self.stop_hz

    def request(self, start_hz: float, stop_hz: float, step_hz: float | None = None) -> SweepRequest:
        """A peak sweep, cut to the stretch."""
        start_hz, stop_hz = max(start_hz, self.start_hz), min(stop_hz, self.stop_hz)
        return SweepRequest(start_hz, stop_hz, self.bandwidth_hz, step_hz=step_hz or self.step_hz, dwell_s=self.dwell_s)


@dataclass(frozen=True)
class Step:
    """All that is measured without anything being moved."""

    position: str | None
    stretches: tuple[Stretch, ...]
    parts: tuple[str, ...] = ()  # those that are in the chain for only some of the range
    ambient: bool = False
    mode: str | None = None  # the product's operating mode

    @property
    def key(self) -> str:
        """The same as that of its sweeps."""
        return parse_position(self.position, self.mode).key

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.position, self.mode]))

    @property
    def range_hz(self) -> tuple[float, float]:
        return self.stretches[0].start_hz, self.stretches[-1].stop_hz

    @property
    def purpose(self) -> str:
        """Of its prescan's sweeps."""
        return "ambient" if self.ambient else "prescan"

    def stretch_at(self, frequency_hz: float) -> Stretch | None:
        return next((each for each in self.stretches if each.holds(frequency_hz)), None)


def dwell_s(setup: Setup, name: str) -> float:
    """The key of that name in ``[live]``, or its default."""
    return getattr(setup.sections.live, name) or float(time_row(name)["time_s"])


def time_row(name: str) -> dict[str, str]:
    return next(row for row in read_package_table(__package__, "times.csv") if row["name"] == name)


def _band_row(band: str) -> dict[str, str]:
    return next(row for row in read_package_table(__package__, "bands.csv") if row["band"] == band)


def plan_steps(setup: Setup, *, both_polarisations: bool = False) -> list[Step]:
    """The ambient first, if it is wanted. Each transducer is put up once, and serves every position in turn."""
    named = [
        each for listed in setup.measurement.positions or setup.chain.positions for each in split_positions(listed)
    ]
    distinct = {position_key(each): each for each in named if position_key(each)}
    positions: Sequence[str | None] = list(distinct.values()) or (POLARISATIONS if both_polarisations else [None])
    steps = [step for position in positions for step in _steps_at(position, setup)]
    steps.sort(key=lambda step: step.range_hz[0])
    ambient = [replace(step, ambient=True) for step in steps if setup.sections.live.ambient]
    return [
        *ambient,
        *(replace(step, mode=mode) for mode in setup.sections.measurement.modes or [None] for step in steps),
    ]


def _steps_at(position: str | None, setup: Setup) -> Iterator[Step]:
    stretches = list(_stretches(setup, setup.limit.spans_hz(setup.measurement.range_hz)))
    _check_size(stretches, setup)
    _check_judgeable(stretches, position, setup)
    spans = [(span, _within(stretches, span.band_hz)) for span in setup.chain.bench(position).spans]
    spans = [(span, inside) for span, inside in spans if inside]
    if len(spans) < 2 or not setup.sections.live.prompt_for_parts:
        yield Step(position, tuple(stretches))
        return
    for span, inside in spans:
        changed = [part for part in span.parts if not all(part in other.parts for other, _ in spans)]
        yield Step(position, inside, tuple(part.label for part in changed or span.parts))


def excluded_stretches(setup: Setup) -> tuple[Stretch, ...]:
    """The bands of ``[[exclude]]``, as far as they lie in the range."""
    stretches = list(_stretches(setup, [each.range for each in setup.sections.exclude]))
    return _within(stretches, setup.measurement.range_hz)


def _stretches(setup: Setup, spans_hz: Sequence[tuple[float, float]]) -> Iterator[Stretch]:
    bands, live = cispr_bands(), setup.sections.live
    # As in the verdict, the end bands hold beyond their ends.
    edges_hz = [0.0, *(band.stop_hz for band in bands[:-1]), math.inf]
    for band, band_hz in zip(bands, pairwise(edges_hz), strict=True):
        keys = live.band(band.name)
        bandwidth_hz = keys.bandwidth or band.bandwidth_hz
        how = bandwidth_hz, keys.step or bandwidth_hz / 2, keys.dwell or dwell_s(setup, "dwell")
        yield from _within([Stretch(band.name, *span_hz, *how) for span_hz in spans_hz], band_hz)


def _within(stretches: list[Stretch], band_hz: tuple[float, float]) -> tuple[Stretch, ...]:
    cut = [
        replace(each, start_hz=max(each.start_hz, band_hz[0]), stop_hz=min(each.stop_hz, band_hz[1]))
        for each in stretches
    ]
    return tuple(each for each in cut if each.start_hz < each.stop_hz)


def _check_size(stretches: list[Stretch], setup: Setup) -> None:
    if not stretches:
        raise InputError("the limit has no line within the range, so there is nothing to scan", file=setup.name)
    points = {each: each.request(0.0, math.inf).points for each in stretches}
    if sum(points.values()) > _MOST_POINTS:
        finest = max(points, key=points.__getitem__)
        raise InputError(
            f"live.bands.{finest.band}.step: steps of {format_frequency(finest.step_hz)} make a prescan of "
            f"{sum(points.values()):,} points, and the most is {_MOST_POINTS:,}",
            cure='Take a wider step or bandwidth. A bare number is hertz, so write "4.5 kHz".',
            file=setup.name,
        )


def _check_judgeable(stretches: list[Stretch], position: str | None, setup: Setup) -> None:
    """Corrects an empty scan, so that a short table or a missing U_cispr is refused before any time is spent."""
    from_volts = any(part.kind.is_transducer and not part.applied for part in setup.chain.parts)
    unit = "dBuV" if from_volts else setup.limit.unit
    for each in stretches:
        frequency_hz = np.linspace(each.start_hz, each.stop_hz, 1001)
        empty = Trace(frequency_hz, np.zeros(frequency_hz.size), unit, "peak", position=position, source=setup.name)
        corrected([empty], setup)


def prescan_requests(step: Step, setup: Setup, receiver: Receiver) -> list[SweepRequest]:
    time_domain = bool(setup.sections.live.time_domain)
    wholes = [replace(stretch.request(0.0, math.inf), time_domain=time_domain) for stretch in step.stretches]
    return [request for whole in wholes for request in split_sweep(whole, receiver, _LONGEST_SWEEP_S)]


def split_sweep(whole: SweepRequest, receiver: Receiver, longest_s: float) -> list[SweepRequest]:
    """Each is one sweep of the instrument. They meet on points of the whole."""
    steps = whole.points - 1
    count = max(
        math.ceil(steps / (receiver.capabilities.max_points - 1)),
        min(math.ceil(receiver.expected_time_s(whole) / longest_s), steps),
    )
    inner_hz = whole.start_hz + whole.spacing_hz * np.round(np.linspace(0, steps, count + 1)[1:-1])
    edges_hz = pairwise([whole.start_hz, *inner_hz.tolist(), whole.stop_hz])
    return [each for start, stop in edges_hz for each in receiver.split(replace(whole, start_hz=start, stop_hz=stop))]


def with_fast_prescan(steps: Sequence[Step], setup: Setup, receiver: Receiver) -> list[Step]:
    """A grid repeats the prescan hundreds of times. Without a time-domain scan, the usual dwell would take a day."""
    live = setup.sections.live

    def fast(stretch: Stretch) -> Stretch:
        if may_use_time_domain(setup, receiver) or live.dwell or live.band(stretch.band).dwell:
            return stretch
        least_s = float(_band_row(stretch.band)["least_dwell_s"])
        return replace(stretch, fast_dwell_s=max(float(time_row("fast_dwell")["time_s"]), least_s))

    return [replace(step, stretches=tuple(map(fast, step.stretches))) for step in steps]


def grid_requests(step: Step, setup: Setup, receiver: Receiver) -> list[SweepRequest]:
    """What is swept at each place of a grid."""
    time_domain = may_use_time_domain(setup, receiver)
    return [
        replace(each.request(0.0, math.inf), dwell_s=each.prescan_dwell_s, time_domain=time_domain)
        for each in step.stretches
    ]


def may_use_time_domain(setup: Setup, receiver: Receiver) -> bool:
    return receiver.capabilities.time_domain and setup.sections.live.time_domain is not False


def catches_pulses(steps: Sequence[Step]) -> bool:
    """Whether the prescan sees pulses at the mains frequency, which nearly every product has."""
    mains_period_s = float(time_row("dwell")["time_s"])
    return all(stretch.prescan_dwell_s >= mains_period_s for step in steps for stretch in step.stretches)


def plan_remarks(steps: Sequence[Step]) -> Iterator[Finding]:
    """What the prescan can miss."""
    stretches = [stretch for step in steps for stretch in step.stretches]
    shortest_s = min(stretch.prescan_dwell_s for stretch in stretches)
    slowest = format_frequency(1 / shortest_s, 3)
    text = f"with a dwell of {1e3 * shortest_s:g} ms, the prescan may miss pulses slower than {slowest}"
    cure = "Set dwell under [live] to the product's longest cycle."
    yield note("prescan-dwell", text, cure) if catches_pulses(steps) else caution("prescan-dwell", text, cure)
    for stretch in stretches:
        row = _band_row(stretch.band)
        if stretch.prescan_dwell_s < (least_s := float(row["least_dwell_s"])):
            yield caution(
                "dwell-under-cispr",
                f"the prescan dwells {1e3 * stretch.prescan_dwell_s:g} ms at each point of band {stretch.band}, "
                f"under the {1e3 * least_s:g} ms that CISPR 16-2 asks for (a figure that is {row['status']})",
                "Lengthen dwell under [live].",
            )


def describe(step: Step) -> str:
    """For a progress line."""
    where = format_band(*step.range_hz) if step.parts else None
    return ", ".join(filter(None, [step.label, where, "product off" if step.ambient else None]))
