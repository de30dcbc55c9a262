"""What is to be swept, how, and in which order. It follows from the set-up alone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from emcpost.compliance.bands import cispr_bands
from emcpost.drivers.receiver import Receiver, SweepRequest
from emcpost.evaluation.readings import corrected
from emcpost.findings import Finding, caution, note
from emcpost.package_data import read_package_table
from emcpost.positions import position_key
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import format_band, format_frequency

# The most that an interruption can cost, since only whole sweeps are kept.
_LONGEST_SWEEP_S = 60.0


@dataclass(frozen=True)
class Stretch:
    """Frequencies of one CISPR band, with a limit all along."""

    band: str
    start_hz: float
    stop_hz: float
    bandwidth_hz: float
    step_hz: float
    dwell_s: float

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

    @property
    def range_hz(self) -> tuple[float, float]:
        return self.stretches[0].start_hz, self.stretches[-1].stop_hz


def dwell_s(setup: Setup, name: str) -> float:
    """The key of that name in ``[live]``, or its default."""
    return getattr(setup.sections.live, name) or float(time_row(name)["time_s"])


def time_row(name: str) -> dict[str, str]:
    return next(row for row in read_package_table(__package__, "times.csv") if row["name"] == name)


def _band_row(band: str) -> dict[str, str]:
    return next(row for row in read_package_table(__package__, "bands.csv") if row["band"] == band)


def plan_steps(setup: Setup) -> list[Step]:
    """The ambient first, if it is wanted. Each transducer is put up once, and serves every position in turn."""
    named = {position_key(each): each for each in setup.measurement.positions or setup.chain.positions}
    positions: list[str | None] = [each for key, each in named.items() if key]
    steps = [step for position in positions or [None] for step in _steps_at(position, setup)]
    steps.sort(key=lambda step: step.range_hz[0])
    return [*(replace(step, ambient=True) for step in steps if setup.sections.live.ambient), *steps]


def _steps_at(position: str | None, setup: Setup) -> Iterator[Step]:
    stretches = list(_stretches(setup))
    _check_judgeable(stretches, position, setup)
    spans = [(span, _within(stretches, span.band_hz)) for span in setup.chain.bench(position).spans]
    spans = [(span, inside) for span, inside in spans if inside]
    if len(spans) < 2 or not setup.sections.live.prompt_for_parts:
        yield Step(position, tuple(stretches))
        return
    for span, inside in spans:
        changed = [part for part in span.parts if not all(part in other.parts for other, _ in spans)]
        yield Step(position, inside, tuple(part.label for part in changed or span.parts))


def _stretches(setup: Setup) -> Iterator[Stretch]:
    bands, live = cispr_bands(), setup.sections.live
    # As in the verdict, the end bands hold beyond their ends.
    edges_hz = [0.0, *(band.stop_hz for band in bands[:-1]), math.inf]
    for band, band_hz in zip(bands, pairwise(edges_hz), strict=True):
        keys = live.band(band.name)
        bandwidth_hz = keys.bandwidth or band.bandwidth_hz
        how = bandwidth_hz, keys.step or bandwidth_hz / 2, keys.dwell or dwell_s(setup, "dwell")
        limited = [Stretch(band.name, *span_hz, *how) for span_hz in setup.limit.spans_hz(setup.measurement.range_hz)]
        yield from _within(limited, band_hz)


def _within(stretches: list[Stretch], band_hz: tuple[float, float]) -> tuple[Stretch, ...]:
    cut = [
        replace(each, start_hz=max(each.start_hz, band_hz[0]), stop_hz=min(each.stop_hz, band_hz[1]))
        for each in stretches
    ]
    return tuple(each for each in cut if each.start_hz < each.stop_hz)


def _check_judgeable(stretches: list[Stretch], position: str | None, setup: Setup) -> None:
    """Corrects an empty scan, so that a short table or a missing U_cispr is refused before any time is spent."""
    from_volts = any(part.kind.is_transducer and not part.applied for part in setup.chain.parts)
    unit = "dBuV" if from_volts else setup.limit.unit
    for each in stretches:
        frequency_hz = np.linspace(each.start_hz, each.stop_hz, 1001)
        empty = Trace(frequency_hz, np.zeros(frequency_hz.size), unit, "peak", position=position, source=setup.name)
        corrected([empty], setup)


def prescan_requests(step: Step, setup: Setup, receiver: Receiver) -> list[SweepRequest]:
    """Each is one sweep of the instrument. Segments meet on a point of the stretch's own grid."""
    requests = []
    for stretch in step.stretches:
        whole = replace(stretch.request(0.0, math.inf), time_domain=setup.sections.live.time_domain)
        steps = whole.points - 1
        count = max(
            math.ceil(steps / (receiver.capabilities.max_points - 1)),
            min(math.ceil(receiver.expected_time_s(whole) / _LONGEST_SWEEP_S), steps),
        )
        inner_hz = whole.start_hz + whole.spacing_hz * np.round(np.linspace(0, steps, count + 1)[1:-1])
        for start_hz, stop_hz in pairwise([whole.start_hz, *inner_hz.tolist(), whole.stop_hz]):
            requests += receiver.split(replace(whole, start_hz=start_hz, stop_hz=stop_hz))
    return requests


def plan_remarks(steps: Sequence[Step]) -> Iterator[Finding]:
    """What the prescan can miss."""
    stretches = [stretch for step in steps for stretch in step.stretches]
    shortest_s = min(stretch.dwell_s for stretch in stretches)
    slowest = format_frequency(1 / shortest_s, 3)
    text = f"with a dwell of {1e3 * shortest_s:g} ms, the prescan may miss pulses slower than {slowest}"
    cure = "Set dwell under [live] to the product's longest cycle."
    # Nearly every product has pulses at the mains frequency.
    catches_mains = shortest_s >= float(time_row("dwell")["time_s"])
    yield note("prescan-dwell", text, cure) if catches_mains else caution("prescan-dwell", text, cure)
    for stretch in stretches:
        row = _band_row(stretch.band)
        if stretch.dwell_s < (least_s := float(row["least_dwell_s"])):
            yield caution(
                "dwell-under-cispr",
                f"the prescan dwells {1e3 * stretch.dwell_s:g} ms at each point of band {stretch.band}, "
                f"under the {1e3 * least_s:g} ms that CISPR 16-2 asks for (a figure that is {row['status']})",
                "Lengthen dwell under [live].",
            )


def describe(step: Step) -> str:
    """For a progress line."""
    where = format_band(*step.range_hz) if step.parts else None
    return ", ".join(filter(None, [step.position, where, "product off" if step.ambient else None]))
