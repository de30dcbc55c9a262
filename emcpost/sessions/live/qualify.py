"""What a live scan knows and `evaluate` cannot. A scan and its replay both end here, so they agree."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from emcpost.compliance.emissions import Point
from emcpost.compliance.faults import Fault
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, blocks, name_some
from emcpost.sessions.live import suspects
from emcpost.sessions.live.chamber.reduction import unmaximised
from emcpost.sessions.live.chamber.scope import maximisations, search_scope
from emcpost.sessions.record.contents import RecordedSweep
from emcpost.units import format_frequency


def qualified_by_scan(result: Result, sweeps: Sequence[RecordedSweep], remarks: Iterable[Finding]) -> Result:
    """`result` is that of the judged traces of these sweeps."""
    if any(sweep.purpose == "saved" for sweep in sweeps):
        return result
    ruled_out = () if suspects.broad_emissions(sweeps, result) else ("broad-emission",)
    unsettled = list(_unsettled_suspects(sweeps, result))
    scope = [*search_scope(sweeps, result), *_unmaximised(sweeps, result)]
    result = result.qualified(remarks).qualified(unsettled, "coverage", without=ruled_out).qualified(scope, "scope")
    return replace(result, maximisations=maximisations(sweeps))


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
