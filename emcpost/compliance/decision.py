"""The status of every row, once final readings have settled what they can."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emcpost.compliance.comparison import INCONCLUSIVE, PASS, Comparison, compare
from emcpost.compliance.coverage import unproven_hz
from emcpost.compliance.emissions import Point, find_emissions, find_open, find_worst
from emcpost.compliance.faults import Fault
from emcpost.compliance.finals import settle
from emcpost.compliance.limits import Limit
from emcpost.compliance.series import Series


@dataclass(frozen=True, eq=False)
class Decision:
    comparisons: tuple[Comparison, ...]
    finals_are_ambiguous: bool  # some final readings could be of more than one prescan

    def has(self, status: int) -> bool:
        return any((comparison.status == status).any() for comparison in self.comparisons)

    @cached_property
    def worst(self) -> Point | None:
        return find_worst(self.comparisons)

    @cached_property
    def emissions(self) -> list[Point]:
        return find_emissions(self.comparisons)

    @cached_property
    def open_points(self) -> list[Point]:
        return find_open(self.comparisons)

    def without_pass(self, faults: Sequence[Fault]) -> "Decision":
        """A copy in which the rows that these faults touch are inconclusive, unless they fail."""
        if not faults:
            return self
        comparisons = []
        for comparison in self.comparisons:
            touched = np.zeros(comparison.status.shape, dtype=bool)
            for fault in faults:
                if fault.series is comparison.series:
                    touched[fault.points] = True
            status = comparison.status.copy()
            status[touched & (status == PASS)] = INCONCLUSIVE
            comparisons.append(replace(comparison, status=status))
        return Decision(tuple(comparisons), self.finals_are_ambiguous)


def decide(series: Sequence[Series], limit: Limit, range_hz: tuple[float, float]) -> Decision:
    """Holds each series against each limit, and lets the readings of lower detectors settle the higher ones."""
    comparisons = [comparison for each in series for comparison in compare(each, limit, range_hz)]
    finals_are_ambiguous = settle(comparisons)
    _set_aside_idle_rows(comparisons, series, limit, range_hz)
    return Decision(tuple(comparisons), finals_are_ambiguous)


def _set_aside_idle_rows(
    comparisons: Iterable[Comparison], series: Sequence[Series], limit: Limit, range_hz: tuple[float, float]
) -> None:
    """A spare reading, or one that could only have proved a fail, leaves its limit to the sweeps that can prove a pass.

    Any position's sweep will do here, since each position's coverage is checked by itself.
    """
    for idle in comparisons:
        if idle.can_pass and not idle.series.spare.any():
            continue
        frequency_hz, covered = idle.series.frequency_hz, idle.series.spare | (idle.series.sound & (not idle.can_pass))
        for start_hz, stop_hz in unproven_hz(series, limit, idle.limit_detector, range_hz):
            covered[frequency_hz.searchsorted(start_hz) : frequency_hz.searchsorted(stop_hz, "right")] = False
        idle.supersede(covered & (idle.status == INCONCLUSIVE))
