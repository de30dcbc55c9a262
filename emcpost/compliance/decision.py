"""The verdict over every scan, with its reasons."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emcpost.compliance.comparison import FAIL, INCONCLUSIVE, Comparison, compare
from emcpost.compliance.coverage import uncovered_hz
from emcpost.compliance.emissions import Point, find_emissions, find_open, find_worst
from emcpost.compliance.finals import settle
from emcpost.compliance.limits import Limit
from emcpost.compliance.series import MIN_BANDWIDTH_SHARE, MODES_THAT_MISS_PEAKS, SLACK, Series, position_key
from emcpost.findings import name_some
from emcpost.trace import Trace
from emcpost.uncertainty.evidence import noise_floor_db
from emcpost.units import LEVEL_UNITS, BoolArray, FloatArray, format_band, format_db, format_frequency

_UNDER_NOISE_DB = 10.0  # more than averaging in dB, or an error of the instrument, can explain


@dataclass(frozen=True, eq=False)
class Decision:
    comparisons: tuple[Comparison, ...]
    gaps: tuple[str, ...]  # what keeps the measurement from being whole and sound
    lines_unknown: bool  # some final readings could be of more than one prescan

    @cached_property
    def verdict(self) -> str:
        if any((comparison.status == FAIL).any() for comparison in self.comparisons):
            return "fail"
        if (
            self.gaps
            or not self.comparisons
            or any((comparison.status == INCONCLUSIVE).any() for comparison in self.comparisons)
        ):
            return "inconclusive"
        return "pass"

    @cached_property
    def worst(self) -> Point | None:
        return find_worst(self.comparisons)

    @cached_property
    def emissions(self) -> list[Point]:
        return find_emissions(self.comparisons)

    @cached_property
    def open_points(self) -> list[Point]:
        return find_open(self.comparisons)

    @cached_property
    def reasons(self) -> list[str]:
        if self.verdict == "pass":
            return ["every limit is met over the whole range"]
        return [*self._fails(), *self._open_excesses(), *self.gaps]

    def _fails(self) -> Iterator[str]:
        if self.verdict == "fail" and (worst := self.worst):
            penalty_db = worst.series.penalty_db[worst.index]
            yield (
                f"{_at(worst.series.position)}the {worst.series.detector} reading at "
                f"{format_frequency(worst.frequency_hz)} "
                f"exceeds the {worst.comparison.limit_detector} limit by {format_db(-worst.margin_db)} dB"
                + (f", with a penalty of {format_db(penalty_db)} dB for uncertainty" if penalty_db else "")
            )

    def _open_excesses(self) -> Iterator[str]:
        by_line: dict[tuple[str, str], list[Point]] = {}
        for point in self.open_points:
            by_line.setdefault(point.line, []).append(point)
        for (_, limit_detector), points in by_line.items():
            detectors = " and ".join(sorted({point.series.detector for point in points}))
            yield (
                f"{_at(points[0].series.position)}{detectors} readings above the {limit_detector} limit prove neither "
                f"pass nor fail: measure {limit_detector} at "
                + name_some([format_frequency(point.frequency_hz) for point in points])
                + _search_advice(points)
            )
        if tried := [point.frequency_hz for point in self.open_points if self._was_tried(point)]:
            yield (
                f"the final readings beside {name_some([format_frequency(each) for each in dict.fromkeys(tried)])} "
                "do not settle it: they were off tune or of another emission or line, or the emission had faded"
            )
        if by_line and self.lines_unknown:
            yield (
                "it is not known which scan the final readings belong to: "
                "give each file its line or polarisation, as in L=scan.dat L=finals.csv"
            )

    def _was_tried(self, point: Point) -> bool:
        near_hz = max(point.series.bandwidth_hz[point.index], point.step_hz)
        return any(
            np.any(np.abs(each.series.frequency_hz - point.frequency_hz) <= near_hz)
            for each in self._own_finals.get(point.line, ())
        )

    @cached_property
    def _own_finals(self) -> dict[tuple[str, str], list[Comparison]]:
        finals: dict[tuple[str, str], list[Comparison]] = {}
        for each in self.comparisons:
            if each.series.detector == each.limit_detector and not each.series.is_sweep:
                finals.setdefault(each.line, []).append(each)
        return finals


def _search_advice(points: Sequence[Point]) -> str:
    """A bin wider than the bandwidth does not say where in it the emission is."""
    wide_hz = [point.step_hz for point in points if point.step_hz > SLACK * point.series.bandwidth_hz[point.index]]
    return f"; first search {format_frequency(max(wide_hz) / 2, 3)} to each side for the maximum" if wide_hz else ""


def decide(
    series: Sequence[Series], limit: Limit, range_hz: tuple[float, float], positions: Iterable[str] = ()
) -> Decision:
    """Every position that was measured, and each of `positions`, must cover the whole range by itself."""
    comparisons = [comparison for each in series for comparison in compare(each, limit)]
    lines_unknown = settle(comparisons)
    named = {position_key(position): position for position in [*(each.position for each in series), *positions]}
    if len(named) > 1 and "" in named and not any(each.is_sweep for each in series if not each.position):
        # Final readings without a position settle nothing, but they are no line of their own either.
        del named[""]
        lines_unknown = True
    gaps = [reason for each in series for reason in _unsound(each, comparisons)]
    for key, position in sorted(named.items()) or [("", None)]:
        own = [comparison for comparison in comparisons if position_key(comparison.series.position) == key]
        gaps.extend(_at(position) + reason for reason in _uncovered(own, limit, range_hz))
    _set_aside_idle_rows(comparisons, limit, range_hz)
    return Decision(tuple(comparisons), tuple(dict.fromkeys(gaps)), lines_unknown)


def _sweeps(comparisons: Iterable[Comparison], limit_detector: str) -> list[Series]:
    return [
        each.series
        for each in comparisons
        if each.series.is_sweep and each.can_pass and each.limit_detector == limit_detector
    ]


def _uncovered(comparisons: Sequence[Comparison], limit: Limit, range_hz: tuple[float, float]) -> Iterator[str]:
    detectors_by_bands: dict[str, list[str]] = {}
    for detector in limit.detectors:
        sweeps = _sweeps(comparisons, detector)
        bands = [band for span_hz in limit.spans_hz(range_hz, detector) for band in uncovered_hz(sweeps, span_hz)]
        if bands:
            detectors_by_bands.setdefault(name_some([format_band(*band) for band in bands]), []).append(detector)
    for named_bands, detectors in detectors_by_bands.items():
        yield (
            f"the range is not covered: no sweep that could prove the {' or '.join(detectors)} limit met "
            f"covers {named_bands}"
        )


def _set_aside_idle_rows(comparisons: Sequence[Comparison], limit: Limit, range_hz: tuple[float, float]) -> None:
    """A reading that could only have proved a fail leaves its limit to the sweeps that can prove a pass.

    Any line's sweep will do here, since each line's coverage is judged by itself.
    """
    for detector in {each.limit_detector for each in comparisons if not each.can_pass}:
        sweeps = _sweeps(comparisons, detector)
        open_hz = [band for span_hz in limit.spans_hz(range_hz, detector) for band in uncovered_hz(sweeps, span_hz)]
        for idle in comparisons:
            if idle.limit_detector == detector and not idle.can_pass:
                frequency_hz, covered = idle.series.frequency_hz, idle.series.sound.copy()
                for start_hz, stop_hz in open_hz:
                    covered[frequency_hz.searchsorted(start_hz) : frequency_hz.searchsorted(stop_hz, "right")] = False
                idle.supersede(slice(None), covered & (idle.status == INCONCLUSIVE))


def _unsound(series: Series, comparisons: Sequence[Comparison]) -> Iterator[str]:
    has_limit = np.zeros(series.frequency_hz.shape, dtype=bool)
    for comparison in comparisons:
        if comparison.series is series:
            has_limit |= comparison.has_limit
    if series.can_miss_peaks and has_limit.any():
        mode = series.traces[0].trace_mode
        how = f"the trace mode {mode}" if mode in MODES_THAT_MISS_PEAKS else f"the {series.detector} detector"
        yield f"{series.name}: {how} can miss peaks, so it cannot prove a pass"
    for trace, span in series.pieces() if series.is_sweep else ():
        if has_limit[span].any() and _is_under_thermal_noise(trace, series.reading[span], series.bandwidth_hz[span]):
            yield f"{trace.name}: most readings are far under thermal noise, so they cannot be right; are they in dBm?"
    faults: list[tuple[BoolArray, str]] = [
        (series.missing, "a reading is a placeholder or not a number (NaN)"),
        (series.overload, "the receiver was overloaded"),
        (series.too_narrow, f"the bandwidth is under {100 * MIN_BANDWIDTH_SHARE:g} % of CISPR's"),
    ]
    for points, fault in faults:
        where = np.flatnonzero(points & has_limit).tolist()
        if where:
            band = format_band(series.frequency_hz[where[0]], series.frequency_hz[where[-1]])
            place = f"at {band}" if len(where) == 1 else f"at {len(where)} points from {band}"
            yield f"{series.trace_at(where[0]).name}: {fault} {place}"


def _is_under_thermal_noise(trace: Trace, reading: FloatArray, bandwidth_hz: FloatArray) -> bool:
    if trace.factors_applied or LEVEL_UNITS[str(trace.unit)][0] != "dBuV":
        return False
    least_dbuv = noise_floor_db(0.0, bandwidth_hz[reading.size // 2], 0.0) - _UNDER_NOISE_DB
    return bool(2 * np.count_nonzero(reading < least_dbuv) > reading.size)


def _at(position: str | None) -> str:
    return f"{position}: " if position else ""
