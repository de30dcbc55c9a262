"""One part of the signal chain."""

import math
from dataclasses import KW_ONLY, dataclass

from emcpost.correction.curves import Curve
from emcpost.correction.kinds import PartKind
from emcpost.correction.parameters import Parameter, TwoPort
from emcpost.formats.data import FactorTable
from emcpost.positions import is_within
from emcpost.units import BoolArray, FloatArray

EVERYWHERE = (0.0, math.inf)


@dataclass(frozen=True, eq=False)
class ImpedanceRow:
    """What an AMN's measured impedance gives: the half-width of dZ, and the midpoint if that is applied."""

    half_width_db: Curve
    midpoint_db: Curve | None


@dataclass(frozen=True, eq=False)
class ChainPart:
    label: str
    kind: PartKind
    correction_db: Curve  # to add to the reading
    _: KW_ONLY
    unit: str = "dBuV"  # what it makes of a reading in dBuV
    source: Parameter | None = None  # a transducer's reflection
    two_port: TwoPort | None = None  # any other part's
    uncertainty_db: Curve | None = None  # expanded, k = 2
    impedance: ImpedanceRow | None = None
    range_hz: tuple[float, float] = EVERYWHERE
    position: str | None = None
    applied: bool | None = None  # the instrument has already added it; None is "not stated"
    table: FactorTable | None = None  # that its value is from, for what its heading says
    other_tables: tuple[tuple[FactorTable, Curve], ...] = ()  # of the same file, each with what it would add

    @property
    def tables(self) -> list[tuple[FactorTable, Curve]]:
        return [(self.table, self.correction_db), *self.other_tables] if self.table else []

    @property
    def added_db(self) -> list[Curve]:
        """What is still to be added to the reading."""
        curves = [] if self.applied else [self.correction_db]
        if self.impedance and self.impedance.midpoint_db:
            curves.append(self.impedance.midpoint_db)
        return curves

    def serves(self, position: str | None) -> bool:
        """A part at "V" also serves "v 90"."""
        return self.position is None or is_within(position, self.position)

    def covers(self, band_hz: tuple[float, float]) -> bool:
        return self.range_hz[0] <= band_hz[0] and band_hz[1] <= self.range_hz[1]

    def is_used_at(self, frequency_hz: FloatArray) -> BoolArray:
        return (self.range_hz[0] <= frequency_hz) & (frequency_hz <= self.range_hz[1])

    def meets(self, frequency_hz: FloatArray) -> bool:
        """Whether its range reaches into that of these sorted frequencies."""
        return bool(self.range_hz[0] <= frequency_hz[-1] and frequency_hz[0] <= self.range_hz[1])

    def shares_band(self, other: "ChainPart") -> bool:
        return max(self.range_hz[0], other.range_hz[0]) < min(self.range_hz[1], other.range_hz[1])

    def overlaps(self, other: "ChainPart") -> bool:
        """Whether the two are ever in the chain together."""
        return self.shares_band(other) and (self.serves(other.position) or other.serves(self.position))


def matched_pad(loss_db: float) -> TwoPort:
    match = Parameter.from_magnitude(Curve.constant(0.0))
    return TwoPort(match, match, Parameter(Curve.constant(-2 * loss_db, "the added attenuator")))
