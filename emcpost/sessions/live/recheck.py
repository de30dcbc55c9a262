"""Reads a prescan's strongest emissions again, to see that the product still runs. `running` judges the readings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

from emcpost.compliance.tuning import VARIATION_DB
from emcpost.drivers.positioner.positioner import travel_time_s
from emcpost.drivers.receiver import FinalRequest, Receiver, Request
from emcpost.sessions.live.chamber.passes import pattern_at
from emcpost.sessions.live.jobs import Job, Read, highest_reading, top_reading
from emcpost.sessions.live.plan import Step, dwell_s
from emcpost.sessions.live.running import (
    GONE_DB,
    MOST_EMISSIONS,
    STRONG_DB,
    KnownEmission,
    Prescan,
    common_shortfall_db,
    gone_by_hz,
    has_gone,
    shows_a_stop,
)
from emcpost.sessions.live.suspects import compared
from emcpost.sessions.live.sweeper import Sweeper
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import format_frequency

_GLANCE_S = 0.1


@dataclass(frozen=True, kw_only=True)
class Recheck(Job):
    """Its traces are one reading for each emission."""

    emissions: tuple[KnownEmission, ...]
    tries: tuple[tuple[Request, ...], ...]  # for each emission, until one finds it
    ask_to_start: Callable[[], bool] | None  # returns whether someone has looked at the product

    def run(self, read: Read) -> list[Trace]:
        traces = self._read_all(read)
        gone = [has_gone(each.reading, trace) for each, trace in zip(self.emissions, traces, strict=True)]
        if shows_a_stop(gone) and self.ask_to_start is not None and self.ask_to_start():
            return self._read_all(read)
        return traces

    def _read_all(self, read: Read) -> list[Trace]:
        """Each is tried until it is found. While most are then too low, further tries may find them higher."""
        left = [list(tries) for tries in self.tries]
        tops = [top_reading(read(tries.pop(0), self.place)[0]) for tries in left]

        def lower_db(number: int) -> float:
            return self.emissions[number].reading - highest_reading(tops[number])

        def try_again(number: int) -> None:
            again = top_reading(read(left[number].pop(0), self.place)[0])
            tops[number] = max(tops[number], again, key=highest_reading)

        numbers = range(len(tops))
        for number in numbers:
            while left[number] and lower_db(number) > GONE_DB:
                try_again(number)
        while common_shortfall_db([lower_db(each) for each in numbers if lower_db(each) <= GONE_DB]):
            low = [each for each in numbers if left[each] and lower_db(each) > VARIATION_DB]
            if not low:
                break
            try_again(max(low, key=lambda each: len(left[each])))  # the quick tries first
        return tops

    def expected_s(self, receiver: Receiver) -> float:
        return sum(receiver.expected_time_s(tries[0]) for tries in self.tries)

    @property
    def facts(self) -> dict[str, Any]:
        return {**super().facts, "emissions": [[each.frequency_hz, each.reading] for each in self.emissions]}

    @property
    def text(self) -> str:
        return "check that the product still runs"


def next_recheck(sweeper: Sweeper, step: Step, ask_to_start: Callable[[], bool] | None = None) -> Job | None:
    """None while no emission is strong enough to tell, and once the product has been found off."""
    earlier = [gone_by_hz(each) for each in sweeper.sweeps(step, "recheck")]
    if any(shows_a_stop(list(each.values())) for each in earlier):
        return None
    gone = {frequency_hz for each in earlier for frequency_hz in each if each[frequency_hz]}
    strongest = Prescan(sweeper.log.sweeps, step.key, step.range_hz).strongest(STRONG_DB)
    usable = (each for each in strongest if each.frequency_hz not in gone and step.stretch_at(each.frequency_hz))
    emissions = tuple(_at_one_place(list(islice(usable, MOST_EMISSIONS)), sweeper, step))
    if not emissions:
        return None
    tries = tuple(_tries(each, step, sweeper.setup) for each in emissions)
    to_judge = partial(_risen_over_a_limit, emissions, sweeper.setup)
    place = emissions[0].place
    return Recheck(
        "recheck", tries[0][0], to_judge, place=place, emissions=emissions, tries=tries, ask_to_start=ask_to_start
    )


def _at_one_place(emissions: Sequence[KnownEmission], sweeper: Sweeper, step: Step) -> Iterator[KnownEmission]:
    """As the prescan read them where the strongest was highest, so that the mast and the table move only once."""
    for emission in emissions:
        if (place := emissions[0].place) is None:
            yield emission
        elif pattern := pattern_at(sweeper.prescans(step), emission.frequency_hz):
            there = min(pattern, key=lambda cell: travel_time_s(place, cell[0]))[1]
            lower_db = max(level for _, level in pattern) - there
            if emission.over_db - lower_db >= STRONG_DB:
                yield replace(emission, reading=emission.reading - lower_db, place=place)


def _tries(emission: KnownEmission, step: Step, setup: Setup) -> tuple[Request, ...]:
    """A glance; longer, if it is keyed; round about, if it has drifted; and a watch, if it comes and goes."""
    at_hz = emission.frequency_hz
    stretch = step.stretch_at(at_hz)
    assert stretch is not None

    def tuned(time_s: float) -> FinalRequest:
        return FinalRequest(round(at_hz), stretch.bandwidth_hz, ("peak",), dwell_s=max(time_s, stretch.dwell_s))

    round_about = stretch.request(round(at_hz - emission.drift_hz), round(at_hz + emission.drift_hz))
    return tuned(_GLANCE_S), tuned(dwell_s(setup, "final_dwell")), round_about, tuned(dwell_s(setup, "watch_dwell"))


def _risen_over_a_limit(emissions: Sequence[KnownEmission], setup: Setup, traces: list[Trace]) -> list[Trace]:
    """These readings are not taken for the verdict, but such a one must not be passed over."""
    return [
        replace(trace, final=True, name=f"rechecked peak {format_frequency(trace.frequency_hz[0])}")
        for emission, trace in zip(emissions, traces, strict=True)
        if highest_reading(trace) > emission.reading + VARIATION_DB
        and any(each.margin_db[0] < 0 for each in compared([trace], setup))
    ]
