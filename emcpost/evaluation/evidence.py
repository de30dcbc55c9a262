"""What a check is given, and what it may answer."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np

from emcpost.compliance.faults import Effect, Fault, Shortfall
from emcpost.compliance.series import Series
from emcpost.findings import Finding
from emcpost.positions import Position
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import BoolArray, format_band


@dataclass(frozen=True, eq=False)
class Evidence:
    """The corrected readings and the set-up."""

    setup: Setup
    traces: tuple[Trace, ...]  # as they were given, before [scan] filled in what they do not state
    series: tuple[Series, ...]  # of the product
    ambient: tuple[Series, ...]  # with the product off
    bench_findings: tuple[Finding, ...]  # from loading the set-up and from correcting these readings
    today: date

    def pieces(self) -> Iterator[tuple[Series, Trace, slice]]:
        """Each trace of the product, with its series and its points in that series."""
        return ((series, trace, points) for series in self.series for trace, points in series.pieces())

    def prescans_of(self, series: Series, detector: str) -> list[Series]:
        """The sweeps with that detector that the readings of `series` may belong to."""
        place = series.place

        def may_belong(other: Position) -> bool:
            same_mode = place.mode in ("", other.mode) or not other.mode
            return same_mode and (not (place.name and other.name) or place.name == other.name)

        sweeps = [each for each in self.series if each.detector == detector and each.is_sweep and each is not series]
        sweeps = [each for each in sweeps if may_belong(each.place) and not each.can_miss_peaks]
        if series.is_sweep:
            return [each for each in sweeps if series.is_in_file_of(each)] or sweeps
        return sweeps

    def from_bench(self, code: str) -> list[Finding]:
        return [finding for finding in self.bench_findings if finding.code == code]

    def everywhere(self, finding: Finding) -> list["Fault | Finding"]:
        """A fault of the whole job, which takes the pass from every row."""
        return [finding, *(Fault(finding, series, effect="no-pass") for series in self.series)]

    def at_points(self, finding: Finding, series: Series, points: Any, effect: Effect = "too-low") -> Iterator[Fault]:
        """A fault of those of `points` that have a limit, if any do. The finding is told which scan, and where."""
        touched: BoolArray = np.zeros(series.frequency_hz.shape, dtype=bool)
        touched[points] = True
        if not touched.any():
            return
        where = np.flatnonzero(touched & series.has_limit(self.setup.limit))
        if where.size:
            band = format_band(*series.frequency_hz[where[[0, -1]]])
            place = f"at {band}" if where.size == 1 else f"at {where.size} points from {band}"
            scan = series.trace_at(where[0]).name
            placed = Finding(finding.code, finding.level, f"{finding.text} {place}", finding.cure, scan)
            yield Fault(placed, series, touched, effect)


@dataclass(frozen=True)
class Basis:
    """What a check rests on: the data show it, the user declares it, or nobody says and it is assumed."""

    status: Literal["shown", "declared", "assumed"]
    text: str


Answer = Basis | Finding | Fault | Shortfall

# When the engineer should act on a check's findings. There is no use in measuring more with a wrong set-up.
MEND_SETUP, REPEAT_SCAN, MEASURE_MORE = range(3)


@dataclass(frozen=True)
class Check:
    id: str
    question: str
    stage: int  # MEND_SETUP, REPEAT_SCAN or MEASURE_MORE; checks also run in this order
    run: Callable[[Evidence], Iterable[Answer]]
