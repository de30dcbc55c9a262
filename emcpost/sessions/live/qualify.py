"""What a live scan knows and `evaluate` cannot. A scan and its replay both end here, so they agree."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from emcpost.compliance.emissions import Point
from emcpost.compliance.faults import Fault
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.sessions.live import suspects
from emcpost.sessions.live.carriers import strong_carriers
from emcpost.sessions.live.chamber.reduction import unmaximised
from emcpost.sessions.live.chamber.scope import maximisations, search_scope
from emcpost.sessions.live.running import signs_of_a_stop
from emcpost.sessions.live.shortfall import shortfalls
from emcpost.sessions.record.contents import RecordedSweep
from emcpost.setup.loaded import Setup
from emcpost.units import format_band, format_frequency

# What pulses lead to, if a sweep meets them at only some of its points.
_OF_SLOW_PULSES = ("detector-order", "prescan-low", "emission-gone", "final-missed", "peak-not-retuned")


def qualified_by_scan(result: Result, sweeps: Sequence[RecordedSweep], remarks: Iterable[Finding]) -> Result:
    """`result` is that of the judged traces of these sweeps."""
    if any(sweep.purpose == "saved" for sweep in sweeps):
        return result
    ruled_out = () if suspects.broad_emissions(sweeps, result) else ("broad-emission",)
    unsettled: list[Finding | Fault] = [*_unsettled_suspects(sweeps, result), *_inferred_pulses(result)]
    scope = [*search_scope(sweeps, result), *_unmaximised(sweeps, result)]
    result = result.qualified(remarks).qualified(unsettled, "coverage", without=ruled_out)
    result = result.qualified(scope, "scope", without=["maximum-not-searched"])  # the sweeps tell that better
    result = result.qualified(shortfalls(sweeps, result), "consistency")
    result = result.qualified(_at_each_position(signs_of_a_stop, sweeps, result), "consistency")
    result = result.qualified(_at_each_position(strong_carriers, sweeps, result), "settings")
    result = result.qualified(_with_longer_dwell(result))
    return replace(result, maximisations=maximisations(sweeps))


def _at_each_position(
    find: Callable[[Sequence[RecordedSweep], str, Setup], Iterable[Finding]],
    sweeps: Sequence[RecordedSweep],
    result: Result,
) -> Iterator[Finding | Fault]:
    """What blocks takes the pass from all rows of its position."""
    for key in dict.fromkeys(series.place.key for series in result.series):
        own = [series for series in result.series if series.place.key == key]
        for found in find(sweeps, key, result.setup):
            finding = found.about(own[0].label)
            yield from (
                [Fault(finding, each, effect="no-pass") for each in own] if found.level == "blocks" else [finding]
            )


def _with_longer_dwell(result: Result) -> list[Finding]:
    """The verdict's own cures are for saved scans. Findings of one code are told once, with all their cures."""
    cure = "If the product has slow pulses, raise dwell under [live] to the time from one pulse to the next."
    blocking = (entry.finding for entry in result.answers if entry.finding and entry.finding.level == "blocks")
    of_pulses = (each for each in blocking if each.code in _OF_SLOW_PULSES)
    return [Finding(each.code, each.level, each.text, cure, each.subject) for each in of_pulses]


def _unmaximised(sweeps: Sequence[RecordedSweep], result: Result) -> Iterator[Fault]:
    for where, points in _by_position(unmaximised(sweeps, result)):
        text = f"the emission at {where} may exceed a limit between two places of the prescan, and was not maximised"
        cure = "Under [live], raise max_finals; or lengthen dwell, if it comes and goes."
        yield from _faults(blocks("not-maximised", text, cure), points, result)


def _unsettled_suspects(sweeps: Sequence[RecordedSweep], result: Result) -> Iterator[Fault]:
    for where, points in _by_position(suspects.lost_emissions(sweeps, result)):
        text = f"an overloaded sweep showed an emission over a limit at {where}, which was not found again"
        cure = "If it comes and goes, lengthen watch_dwell under [live]. If the overload made it, raise attenuation."
        yield from _faults(blocks("emission-lost", text, cure), points, result)
    for where, points in _by_position(suspects.near_misses(sweeps, result)):
        text = f"the peak at {where} may exceed a limit between two points of the prescan, and retuning did not find it"
        cure = "Under [live], raise max_finals or watch_dwell, or take a finer step."
        yield from _faults(blocks("peak-not-retuned", text, cure), points, result)
    for where, points in _by_position(suspects.steady_signals(sweeps, result)):
        text = f"a steady signal under a broad emission, at {where}, has no final reading"
        yield from _faults(blocks("steady-signal-unread", text, "Raise max_finals under [live]."), points, result)


def _inferred_pulses(result: Result) -> Iterator[Finding]:
    for prescan, bands_hz in suspects.pulsed_bands(result):
        where, detector = name_some([format_band(*each) for each in bands_hz], 3), prescan.limit_detector
        text = f"{detector} from {where} is inferred from single readings, which can miss faster pulses hidden there"
        cure = f"To rule that out, sweep it with the {detector} detector."
        yield caution("pulses-inferred", text, cure).about(prescan.series.label)


def _by_position(points: Sequence[Point]) -> Iterator[tuple[str, list[Point]]]:
    """The points of each position, with their frequencies in words."""
    for label in dict.fromkeys(point.series.label for point in points):
        own = [point for point in points if point.series.label == label]
        yield name_some(list(dict.fromkeys(format_frequency(point.frequency_hz) for point in own))), own


def _faults(finding: Finding, points: Sequence[Point], result: Result) -> Iterator[Fault]:
    """Takes the pass from the rows within a bandwidth of each point, which need not be of a judged sweep."""
    finding = finding.about(points[0].series.label)
    yield Fault(finding, points[0].series, [point.index for point in points], "no-pass")
    for series in (each for each in result.series if each.place == points[0].series.place):
        for point in points:
            near = abs(series.frequency_hz - point.frequency_hz) <= series.bandwidth_hz
            if near.any():
                yield Fault(finding, series, near, "no-pass")
