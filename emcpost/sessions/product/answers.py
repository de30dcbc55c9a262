"""Which records answer each test of a plan, alone or together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from emcpost.compliance.bands import merged_hz
from emcpost.compliance.limit_names import as_in_ids
from emcpost.errors import InputError
from emcpost.evaluation.checks.scope import positions_left_out
from emcpost.evaluation.result import Result
from emcpost.positions import Position, is_within, split_positions
from emcpost.sessions.product.plan import DueTest
from emcpost.uncertainty.methods import get_method
from emcpost.units import format_band


@dataclass(frozen=True, eq=False)
class Part:
    """One record in one of its modes. It answers one test at most, so that one scan cannot stand for two."""

    path: Path
    result: Result
    mode: str

    @property
    def stated_mode(self) -> str:
        return plain_words(self.mode or self.result.setup.sections.report.operating_mode)

    @property
    def limit(self) -> str:
        return as_in_ids(_file_key(self.result.setup.limit.name))

    @property
    def kind(self) -> tuple[str, str]:
        """Only positions that share a limit and a method complete each other."""
        return self.limit, self.result.setup.measurement.method

    @property
    def range_hz(self) -> tuple[float, float]:
        return self.result.setup.measurement.range_hz

    @property
    def places(self) -> list[Position]:
        return [series.place for series in self.result.series if series.is_sweep and series.place.mode == self.mode]


def modes_of(result: Result) -> dict[str, str]:
    """The operating modes of its sweeps: each as it is understood, and as the user wrote it."""
    sweeps = (series for series in result.series if series.is_sweep and series.place.mode)
    return {series.place.mode: series.traces[0].mode or series.place.mode for series in sweeps}


def parts_of(path: Path, result: Result) -> list[Part]:
    return [Part(path, result, mode) for mode in modes_of(result) or [""]]


def assign(due: Sequence[DueTest], parts: Sequence[Part]) -> dict[int, list[Part]]:
    """The parts that answer each test, by its index. The test with the least choice goes first."""
    free, waiting, answers = list(parts), dict(enumerate(due)), {}
    while waiting:
        choices = {index: _choices(test, free) for index, test in waiting.items()}
        index = min(choices, key=lambda each: len(choices[each]))
        del waiting[index]
        if own := choices.pop(index):
            wanted = [part for others in choices.values() for choice in others for part in choice]
            answers[index] = min(own, key=lambda choice: (sum(map(wanted.count, choice)), len(choice)))
            free = [part for part in free if part not in answers[index]]
    return dict(sorted(answers.items()))


def hints(test: DueTest, free: Sequence[Part]) -> list[str]:
    """Why the parts that come near a test do not answer it."""
    partial = [
        f"{' with '.join(part.path.name for part in pool)} leaves out {', '.join(left_out(test, pool)[:2])}"
        for pool in _pools(test, free)
    ]
    faults = [(part, _unmet(test, part)) for part in free]
    return partial + [f"{part.path.name} differs in its {keys[0]}" for part, keys in faults if len(keys) == 1]


def left_out(test: DueTest, parts: Sequence[Part], pool: Sequence[Part] = ()) -> list[str]:
    """In words, the bands and positions of a test that `parts` lack. They were chosen from `pool`."""
    limit = parts[0].result.setup.whole_limit
    due_hz = [test.range] if test.range else limit.spans_hz(limit.range_hz)
    edges_hz = sorted({edge for band_hz in (*due_hz, *(part.range_hz for part in parts)) for edge in band_hz})
    bands_by_lack: dict[str, list[tuple[float, float]]] = {}
    for band_hz in pairwise(edges_hz):
        if not any(_holds(each, band_hz) for each in due_hz):
            continue
        here = [part for part in parts if _holds(part.range_hz, band_hz)]
        lacks = [_positions_lacking(test, part, here, pool or parts) for part in here]
        if all(lacks):
            names = " and ".join(lacks[0]) if lacks else ""
            bands_by_lack.setdefault(names and f"{names} from ", []).append(band_hz)
    return [lack + format_band(*each) for lack, bands_hz in bands_by_lack.items() for each in merged_hz(bands_hz)]


def _positions_lacking(test: DueTest, like: Part, here: Sequence[Part], pool: Sequence[Part]) -> list[str]:
    """Where the plan names no positions, the method's usual ones are due, and any that another band has."""
    places = [place for part in here if part.kind == like.kind for place in part.places]
    if test.positions:
        due = [each for label in test.positions for each in split_positions(label)]
        return [each for each in due if not any(is_within(place.key, each) for place in places)]
    names = [place.name for place in places]
    elsewhere = {place.name for part in pool if part.kind == like.kind for place in part.places} - {"", *names}
    return sorted(elsewhere.union(positions_left_out(names, like.result.setup)))


def _choices(test: DueTest, free: Sequence[Part]) -> list[list[Part]]:
    """Each part that answers the test alone; and of the others, as few as do so together."""
    choices = []
    for pool in _pools(test, free):
        partial = [part for part in pool if left_out(test, [part])]
        choices += [[part] for part in pool if part not in partial]
        if partial and not left_out(test, partial):
            needed = partial
            for spare in reversed(partial):
                rest = [part for part in needed if part is not spare]
                if rest and not left_out(test, rest, partial):
                    needed = rest
            choices.append(needed)
    return choices


def _pools(test: DueTest, free: Sequence[Part]) -> list[list[Part]]:
    """The parts that agree with a test and may complete each other: of one mode, and without a range of one limit."""
    pools: dict[tuple[str, str], list[Part]] = {}
    for part in free:
        if not _unmet(test, part):
            pools.setdefault((test.mode or part.stated_mode, "" if test.range else part.limit), []).append(part)
    return list(pools.values())


def _unmet(test: DueTest, part: Part) -> list[str]:
    """The keys of a test that a part does not agree with."""
    # A test that is only a name can be known by nothing but the name of its record.
    named = test.record or ("" if test.limit or test.method or test.range or test.mode else test.name)
    pattern = _file_key(named).removesuffix(".emc").replace("[", "[[]")
    start_hz, stop_hz = test.range or (0.0, math.inf)
    # The plan may declare the mode of a record that it names, if the record states none.
    is_in_mode = _bare(part.stated_mode) == _bare(test.mode) if part.stated_mode else bool(test.record)
    met = {
        "record": not named or fnmatchcase(_file_key(part.path.stem), pattern),
        "limit": not test.limit or as_in_ids(_file_key(test.limit)) == part.limit,
        "method": not test.method or _is_method(test.method, part.result),
        "range": part.range_hz[0] < stop_hz and start_hz < part.range_hz[1],
        "mode": not test.mode or is_in_mode,
    }
    return [key for key, is_met in met.items() if not is_met]


def _bare(mode: str) -> str:
    """ "Normal operation" is "normal". Any other word may make it another mode, as in "print duplex"."""
    return plain_words(mode).removesuffix(" mode").removesuffix(" operation").removesuffix(" operating")


def _holds(outer_hz: tuple[float, float], inner_hz: tuple[float, float]) -> bool:
    return outer_hz[0] <= inner_hz[0] and inner_hz[1] <= outer_hz[1]


def _is_method(name: str, result: Result) -> bool:
    try:
        return get_method(name, result.setup.measurement.edition).id == result.setup.measurement.method
    except InputError:  # that edition has no such method
        return False


def _file_key(name: str) -> str:
    return PureWindowsPath(name).name.casefold()


def plain_words(text: str) -> str:
    return " ".join(text.casefold().split())
