"""One row of a budget: an input quantity, its limits and its distribution (IEC TR 61000-1-6, 5.1)."""

import math
import re
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache

import numpy as np

from emcpost.errors import InputError, suggest
from emcpost.units import FloatArray

Values = float | FloatArray  # one for every frequency, or one a frequency

_BOUNDED_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}
DISTRIBUTIONS = ("normal-k1", "normal-k2", "normal-k3", *_BOUNDED_DIVISORS)
_SPELLINGS = {
    "rectangular": "rectangular",
    "rect": "rectangular",
    "uniform": "rectangular",
    "triangular": "triangular",
    "u": "u-shaped",
    "ushaped": "u-shaped",
    "ushape": "u-shaped",
    "arcsine": "u-shaped",
}
_MOST_COVERAGE_FACTOR = 20  # Student's t gives up to 14. More is a probability in per cent
_NORMAL = re.compile(r"(?:normal|gaussian)?,?k=?(\d+(?:\.\d+)?)")


@cache
def parse_distribution(text: str) -> str:
    """The name for any usual spelling of a distribution of IEC TR 61000-1-6, table 2.

    >>> parse_distribution("Normal (k = 2)")
    'normal-k2'
    """
    plain = re.sub(r"[\s_()-]", "", text).lower().replace("distribution", "")
    if plain in _SPELLINGS:
        return _SPELLINGS[plain]
    match = _NORMAL.fullmatch(plain)
    if match and 0 < float(match[1]) < _MOST_COVERAGE_FACTOR:
        return f"normal-k{float(match[1]):g}"
    if plain in ("normal", "gaussian"):
        raise InputError(
            f"the distribution {text!r} needs its coverage factor",
            cure="Write normal-k1 for a standard uncertainty, or normal-k2 for one expanded with k = 2.",
        )
    raise InputError(f"{text!r} is not a distribution", cure=suggest(text, DISTRIBUTIONS))


def divisor(distribution: str) -> float:
    """What a half-width is divided by to give a standard uncertainty (IEC TR 61000-1-6, table 2). It has no unit.

    >>> round(divisor("rectangular"), 3)
    1.732
    """
    name = parse_distribution(distribution)
    return _BOUNDED_DIVISORS.get(name) or float(name.removeprefix("normal-k"))


@dataclass(frozen=True, eq=False)
class Row:
    """An input quantity that lies between +`plus_db` and -`minus_db` of its estimate (CISPR 16-4-2, A.1).

    Both limits are in dB, without a sign: a number, or an array with one value a frequency. `origin` says where
    they come from. `u_db` is what the row adds to the combined standard uncertainty.

    >>> round(Row("dZ", "AMN impedance", 2.6, 2.7, "triangular", "table B.2").u_db, 2)
    1.08
    """

    symbol: str
    quantity: str
    plus_db: Values
    minus_db: Values
    distribution: str
    origin: str
    _: KW_ONLY
    sensitivity: float = 1.0
    evaluated: bool = True  # False where nobody has given a figure: it counts as zero, and U_lab is a lower bound
    evaluation: str = "B"  # Type A or Type B
    correction_db: Values = 0.0  # added to the level, times the sensitivity

    def __post_init__(self) -> None:
        object.__setattr__(self, "distribution", parse_distribution(self.distribution))
        for name in ("plus_db", "minus_db", "correction_db"):
            values = np.asarray(getattr(self, name), dtype=np.float64)
            low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
            if not -np.inf < low <= high < np.inf:
                raise InputError(f"the row {self.symbol} has a figure that is not a number")
            if low < 0 and name != "correction_db":
                raise InputError(
                    f"the row {self.symbol} has a negative width, {low:g} dB",
                    cure="Give both limits without a sign: +3.1/-3.6 dB is plus = 3.1 and minus = 3.6.",
                )
            object.__setattr__(self, name, values if values.ndim else float(values))
        if not math.isfinite(self.sensitivity):
            raise InputError(f"the row {self.symbol} has a sensitivity that is not a number")

    @property
    def is_normal(self) -> bool:
        return self.distribution not in _BOUNDED_DIVISORS

    @property
    def varies(self) -> bool:
        """Whether it has one figure a frequency."""
        return any(isinstance(values, np.ndarray) for values in (self.plus_db, self.minus_db, self.correction_db))

    @property
    def half_width_db(self) -> Values:
        return (self.plus_db + self.minus_db) / 2

    @property
    def midpoint_db(self) -> Values:
        """The correction that would centre an asymmetric row."""
        return (self.plus_db - self.minus_db) / 2

    @property
    def u_db(self) -> Values:
        """The standard uncertainty times |sensitivity|: what the row adds to the combined uncertainty."""
        return (self.plus_db + self.minus_db) * (abs(self.sensitivity) / (2 * divisor(self.distribution)))

    def take(self, points: int | slice) -> "Row":
        """The row at some of its frequencies."""
        if not self.varies:
            return self

        def part(values: Values) -> Values:
            return values[points] if isinstance(values, np.ndarray) else values

        return replace(
            self, plus_db=part(self.plus_db), minus_db=part(self.minus_db), correction_db=part(self.correction_db)
        )
