"""A blocking finding, together with the readings that it touches."""

from dataclasses import dataclass
from typing import Any, Literal

from emcpost.compliance.series import Series
from emcpost.findings import Finding

# "too-low": the reading may be too low. It cannot pass and settles nothing, but it can still prove a fail.
# "wrong": it may be too high as well, so it proves nothing.
# "no-pass": the reading itself is good, but something else is in doubt, such as the limit. Its row only loses its pass.
Effect = Literal["too-low", "wrong", "no-pass"]


@dataclass(frozen=True, eq=False)
class Fault:
    finding: Finding
    series: Series
    points: Any = ...  # a mask, a slice or indices; by default every point
    effect: Effect = "too-low"
