"""A result taken apart by mode and by line or polarisation, with the detectors of each emission side by side."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from emcpost.compliance.ambient import is_ambient
from emcpost.compliance.comparison import FAIL, INCONCLUSIVE, STATUSES, Comparison
from emcpost.compliance.emissions import Point, find_worst
from emcpost.compliance.series import Series
from emcpost.evaluation.result import Result
from emcpost.positions import find_polarisation, position_key
from emcpost.sessions.compare.change import worst_near

_MOST_PLOTS = 8
_POLARISATIONS = {"H": "Horizontal polarisation", "V": "Vertical polarisation"}
_GRAVEST_FIRST = ("fail", "inconclusive", "pass", "superseded")


@dataclass
class Emission:
    """What was read at one frequency and position."""

    top: Point  # the listed reading with the smallest margin
    ambient: bool
    by_limit: dict[str, Point] = field(default_factory=dict)  # the deciding reading against each limit's detector

    @property
    def status(self) -> str:
        return min((STATUSES[point.status] for point in self.by_limit.values()), key=_GRAVEST_FIRST.index)


@dataclass(frozen=True)
class PositionResult:
    """What one plot and its table show."""

    title: str
    series: Sequence[Series]
    ambient: Sequence[Series]
    emissions: Sequence[Emission]  # by rising frequency
    worst: Point | None


def results_by_position(result: Result) -> list[PositionResult]:
    """Many positions, such as a turntable's, share the plot of their polarisation or, failing that, of their mode."""
    namings: tuple[Callable[[str | None], str], ...] = (lambda position: position or "", find_polarisation)
    for naming in (*namings, lambda _: ""):
        groups = _grouped(result.series, naming)
        if len(groups) <= _MOST_PLOTS:
            break
    parts = []
    for position, mode, series in groups:
        comparisons = [each for each in result.decision.comparisons if each.series in series]
        positions = {position_key(each.position) for each in series}
        parts.append(
            PositionResult(
                _title(result, position, mode, alone=all(not other for other, _, _ in groups)),
                series,
                [each for each in result.ambient if not position or position_key(each.position) in ("", *positions)],
                _emissions(result, comparisons),
                find_worst(comparisons),
            )
        )
    return parts


def _grouped(series: Iterable[Series], naming: Callable[[str | None], str]) -> list[tuple[str, str, list[Series]]]:
    groups: dict[tuple[str, str], tuple[str, str, list[Series]]] = {}
    for each in series:
        position, mode = naming(each.position), each.traces[0].mode or ""
        groups.setdefault((mode.casefold(), position_key(position)), (position, mode, []))[2].append(each)
    return [groups[key] for key in sorted(groups, key=lambda key: (key[0], not key[1], key[1]))]


def _title(result: Result, position: str, mode: str, alone: bool) -> str:
    radiated = result.setup.measurement.distance_m is not None
    if not position:
        title = "Levels and limits" if alone else f"Readings with no {'polarisation' if radiated else 'line'} named"
    elif radiated and position.isalpha() and (polarisation := find_polarisation(position)):
        title = _POLARISATIONS[polarisation]
    else:
        title = f"{'Position' if radiated else 'Line'} {position}"
    return f"{title}, mode {mode}" if mode else title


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
    for emission in emissions:
        own = [each for each in comparisons if _same_position(each.series, emission.top.series)]
        for limit in result.setup.limit.detectors:
            if limit not in emission.by_limit and (deciding := _deciding(own, limit, emission.top.frequency_hz)):
                emission.by_limit[limit] = deciding
    return sorted(emissions, key=lambda emission: emission.top.frequency_hz)


def _same_position(one: Series, other: Series) -> bool:
    return position_key(one.position) == position_key(other.position)


def _deciding(comparisons: Sequence[Comparison], limit: str, at_hz: float) -> Point | None:
    """A proven fail; else what is still open; else the reading with the limit's own detector; else a higher one's."""

    def rank(point: Point) -> tuple[object, ...]:
        outranked = bool(point.comparison.outranked[point.index])
        is_open = point.status == INCONCLUSIVE and not outranked
        return point.status != FAIL, not is_open, outranked, point.series.detector != limit, point.margin_db

    near = filter(None, (worst_near(each, at_hz) for each in comparisons if each.limit_detector == limit))
    return min((point for point in near if point.comparison.can_pass or point.status == FAIL), key=rank, default=None)
