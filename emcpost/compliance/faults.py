"""What a check has found, together with the readings that it touches."""

from dataclasses import dataclass
from typing import Any, Literal

from emcpost.compliance.series import Series
from emcpost.findings import Finding
from emcpost.units import FloatArray

# "too-low": the reading may be too low. It cannot pass and settles nothing, but it can still prove a fail.
# "wrong": it may be too high as well, so it proves nothing.
# "no-pass": the reading itself is good, but something else is in doubt, such as the limit. Its row only loses its pass.
# "spare": like "too-low", but other readings can give the proof, so its finding need not block.
Effect = Literal["too-low", "wrong", "no-pass", "spare"]


@dataclass(frozen=True, eq=False)
class Fault:
    finding: Finding
    series: Series
    points: Any = ...  # a mask, a slice or indices; by default every point
    effect: Effect = "too-low"

    def apply(self) -> None:
        """Marks the readings, before they are held against a limit."""
        if self.effect != "no-pass":
            self.series.sound[self.points] = False
        if self.effect == "wrong":
            self.series.can_fail[self.points] = False
        if self.effect == "spare":
            self.series.spare[self.points] = True


@dataclass(frozen=True, eq=False)
class Shortfall:
    """Readings that may be too low by a known amount. They pass only with that margin, or with a final reading.

    Its finding is told only if it leaves a reading open that would have passed.
    """

    finding: Finding
    series: Series
    points: Any
    low_by_db: FloatArray | float

    def apply(self) -> None:
        self.series.allow_for(self.finding.code, self.points, self.low_by_db)
