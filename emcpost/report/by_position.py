"""A result taken apart by mode and by line or polarisation, with the detectors of each emission side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from emcpost.compliance.ambient import is_ambient
from emcpost.compliance.comparison import FAIL, INCONCLUSIVE, PASS, STATUSES, Comparison
from emcpost.compliance.emissions import Point, find_worst
from emcpost.compliance.series import Series
from emcpost.evaluation.result import Result
from emcpost.positions import Position, parse_position
from emcpost.sessions.compare.change import GRAVEST_FIRST, worst_near

_MOST_PLOTS = 16
_MOST_OTHER_FINALS = 6
_APART_SHARE = 0.03  # of the frequency: a closer final reading is of an emission that has its row
_POLARISATIONS = {"H": "Horizontal polarisation", "V": "Vertical polarisation"}


@dataclass
class Emission:
    """What was read at one frequency and position."""

    top: Point  # the listed reading with the smallest margin
    ambient: bool
    by_limit: dict[str, Point] = field(default_factory=dict)  # the deciding reading against each limit's detector

    @property
    def status(self) -> str:
        return min((STATUSES[point.status] for point in self.by_limit.values()), key=GRAVEST_FIRST.index)


@dataclass(frozen=True)
class PositionResult:
    """What one plot and its table show."""

    title: str
    series: Sequence[Series]
    ambient: Sequence[Series]
    emissions: Sequence[Emission]  # by rising frequency
    worst: Point | None


def results_by_position(result: Result) -> list[PositionResult]:
    """The angles of a turntable share the plot of their polarisation. Very many positions share one plot."""
    groups = _grouped(result.series, lambda place: replace(place, angle=""))
    if len(groups) > _MOST_PLOTS:
        groups = _grouped(result.series, lambda _: Position())
    parts = []
    for place, series in groups.items():
        comparisons = [each for each in result.decision.comparisons if each.series in series]
        ambient = [each for each in result.ambient if not place.name or each.place.name in ("", place.name)]
        title = _title(result, place, series[0], others_are_named=any(other.name for other in groups))
        parts.append(PositionResult(title, series, ambient, _emissions(result, comparisons), find_worst(comparisons)))
    return parts


def _grouped(series: Sequence[Series], plot_of: Callable[[Position], Position]) -> dict[Position, list[Series]]:
    """Final readings that leave their position or mode unsaid join the sweeps, if only one plot can be meant."""
    groups: dict[Position, list[Series]] = {}
    for each in sorted(series, key=lambda each: not each.is_sweep):
        place = plot_of(each.place)
        meant = [other for other in groups if place.name in ("", other.name) and place.mode in ("", other.mode)]
        groups.setdefault(meant[0] if len(meant) == 1 and not each.is_sweep else place, []).append(each)
    return dict(sorted(groups.items(), key=lambda item: (item[0].mode, not item[0].name, item[0].name)))


def _title(result: Result, place: Position, first: Series, others_are_named: bool) -> str:
    radiated = result.setup.measurement.distance_m is not None
    if not place.name:
        title = "Readings with no position named" if others_are_named else "Levels and limits"
    elif radiated and place.name in _POLARISATIONS:
        title = _POLARISATIONS[place.name]
    else:
        # The user's own spelling, such as L1, unless it holds more than the name.
        is_plain = parse_position(first.position) == Position(place.name) and "line" not in str(first.position).lower()
        as_written = first.position if is_plain else place.name
        title = f"{'Position' if radiated else 'Line'} {as_written}"
    return f"{title}, mode {first.traces[0].mode or place.mode}" if place.mode else title


def _emissions(result: Result, comparisons: Sequence[Comparison]) -> list[Emission]:
    emissions: list[Emission] = []
    for point in result.decision.emissions:
        if point.comparison not in comparisons:
            continue
        limit = point.comparison.limit_detector
        beside = (
            each for each in emissions if _same_position(each.top.series, point.series) and each.top.is_beside(point)
        )
        emission = next((each for each in beside if limit not in each.by_limit), None)
        if emission is None:
            emissions.append(emission := Emission(point, is_ambient(point, result.ambient)))
        emission.by_limit[limit] = point
    listed = len(emissions)
    for point in _final_readings(comparisons):
        is_new = all(abs(each.top.frequency_hz / point.frequency_hz - 1) > _APART_SHARE for each in emissions)
        if is_new and len(emissions) < listed + _MOST_OTHER_FINALS:
            emissions.append(
                Emission(point, is_ambient(point, result.ambient), {point.comparison.limit_detector: point})
            )
    for emission in emissions:
        own = [each for each in comparisons if _same_position(each.series, emission.top.series)]
        for limit in result.setup.limit.detectors:
            if limit not in emission.by_limit and (deciding := _deciding(own, limit, emission.top.frequency_hz)):
                emission.by_limit[limit] = deciding
    return sorted(emissions, key=lambda emission: emission.top.frequency_hz)


def _final_readings(comparisons: Sequence[Comparison]) -> list[Point]:
    """Worst first. One that is not listed still belongs in the table: it shows why a peak over the limit passes."""
    points = [
        Point(each, int(index))
        for each in comparisons
        if not each.series.is_sweep and each.series.detector == each.limit_detector
        for index in np.flatnonzero((each.status == PASS) & (each.series.frequency_hz > 0))
    ]
    return sorted(points, key=lambda point: point.margin_db)


def _same_position(one: Series, other: Series) -> bool:
    """One that names no position stands in this plot only if it can be of no other."""
    if not (one.place.name and other.place.name):
        return True
    return one.place.speaks_for(other.place) or other.place.speaks_for(one.place)


def _deciding(comparisons: Sequence[Comparison], limit: str, at_hz: float) -> Point | None:
    """A proven fail; else what is still open; else the reading with the limit's own detector; else a higher one's."""

    def rank(point: Point) -> tuple[object, ...]:
        outranked = bool(point.comparison.outranked[point.index])
        is_open = point.status == INCONCLUSIVE and not outranked
        return point.status != FAIL, not is_open, outranked, point.series.detector != limit, point.margin_db

    near = filter(None, (worst_near(each, at_hz) for each in comparisons if each.limit_detector == limit))
    return min((point for point in near if point.comparison.can_pass or point.status == FAIL), key=rank, default=None)
