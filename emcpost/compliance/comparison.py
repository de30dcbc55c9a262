"""One series of readings against one limit line, point by point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from emcpost.compliance.bins import limit_within_filter, limits_in_bins
from emcpost.compliance.detectors import can_prove_fail, can_prove_pass
from emcpost.compliance.limits import Limit
from emcpost.compliance.series import Series
from emcpost.units import BoolArray, FloatArray

STATUSES = ("inconclusive", "pass", "fail", "superseded")
INCONCLUSIVE, PASS, FAIL, SUPERSEDED, NO_ROW = range(5)

# A margin of zero complies, also where the sum of the dB figures leaves a trace of rounding.
ZERO_MARGIN_DB = 1e-9


@dataclass(eq=False)
class Comparison:
    series: Series
    limit_detector: str
    limit: FloatArray
    limit_in_filter: FloatArray  # lower than `limit` for a single reading that is just beside a step
    margin_db: FloatArray
    status: NDArray[np.int8]
    # Readings for which another detector gives the truer margin. They are left out of every ranking.
    outranked: BoolArray

    @property
    def can_pass(self) -> bool:
        return can_prove_pass(self.series.detector, self.limit_detector)

    @property
    def group(self) -> tuple[str, str]:
        """The position and the limit."""
        return self.series.place.key, self.limit_detector

    @cached_property
    def has_limit(self) -> BoolArray:
        return ~np.isnan(self.limit)

    @property
    def needs_final(self) -> BoolArray:
        """Sound readings that are too high to prove the limit met, and do not prove it exceeded."""
        low_by_db = self.series.low_by_db
        too_high = self.margin_db < (0.0 if low_by_db is None else low_by_db)
        return (self.status == INCONCLUSIVE) & self.series.sound & self.can_pass & too_high

    def supersede(self, points: BoolArray) -> None:
        """A reading that was under the limit, and only in doubt, has its pass back."""
        self.outranked |= points
        rows = np.flatnonzero(points & (self.status == INCONCLUSIVE))
        is_under = self.series.sound[rows] & (self.margin_db[rows] >= 0) & self.can_pass
        self.status[rows] = np.where(is_under, PASS, SUPERSEDED)


def compare(series: Series, limit: Limit, range_hz: tuple[float, float]) -> list[Comparison]:
    """Each limit that applies somewhere in the series. A line that only begins where the range ends does not."""
    comparisons, low_by_db = [], series.low_by_db
    for limit_detector in (each for each in limit.detectors if limit.spans_hz(range_hz, each)):
        level, to_fail = limits_in_bins(series, limit, limit_detector)
        margin_db = series.reading + series.correction_db
        margin_db += series.penalty_db
        np.subtract(level, margin_db, out=margin_db)
        margin_db[series.missing] = np.nan
        above = margin_db < 0
        if above.any():
            margin_db[above & (margin_db >= -ZERO_MARGIN_DB)] = 0.0
            above = margin_db < 0
        status = np.zeros(level.shape, dtype=np.int8)
        in_filter = level if series.is_sweep else limit_within_filter(series, limit, limit_detector)
        outranked = np.zeros(level.shape, dtype=bool)
        comparison = Comparison(series, limit_detector, level, in_filter, margin_db, status, outranked)
        if comparison.can_pass:
            status += series.sound & (margin_db >= (0.0 if low_by_db is None else low_by_db))  # PASS is 1
        if can_prove_fail(series.detector, limit_detector):
            failed = np.flatnonzero(above & series.can_fail)
            failed = failed[series.judged[failed] > to_fail[failed] + ZERO_MARGIN_DB] if failed.size else failed
            status[failed] = FAIL
            # The row of a fail shows the limit that is proven exceeded.
            margin_db[failed] += to_fail[failed] - level[failed]
            level[failed] = to_fail[failed]
        status[~comparison.has_limit] = NO_ROW
        if comparison.has_limit.any():
            comparisons.append(comparison)
    _drop_idle_rows(comparisons)
    return comparisons


def _drop_idle_rows(comparisons: list[Comparison]) -> None:
    """An average reading under a quasi-peak limit proves nothing, and needs no row if it has a limit of its own."""
    if all(comparison.can_pass for comparison in comparisons):
        return
    has_row = np.zeros(comparisons[0].status.shape, dtype=bool)
    for comparison in comparisons:
        if comparison.can_pass:
            has_row |= comparison.has_limit
    for comparison in comparisons:
        if not comparison.can_pass:
            comparison.status[has_row & (comparison.status == INCONCLUSIVE)] = NO_ROW
