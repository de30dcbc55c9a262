"""A budget and its totals (CISPR 16-4-2, equations 1 and 2; IEC TR 61000-1-6, 5.1)."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from emcpost.errors import InputError, suggest
from emcpost.uncertainty.rows import Row, Values
from emcpost.units import FloatArray

COVERAGE_FACTOR = 2.0

Correlations = Mapping[tuple[str, str], float]


def correlation_matrix(symbols: Sequence[str], correlations: Correlations) -> FloatArray:
    """The coefficients as a matrix in the order of `symbols`. Refuses those that no set of quantities can have.

    >>> correlation_matrix(["F", "ac"], {("F", "ac"): 0.5}).tolist()
    [[1.0, 0.5], [0.5, 1.0]]
    """
    matrix = np.eye(len(symbols))
    seen = set()
    for (first, second), coefficient in correlations.items():
        for symbol in (first, second):
            if symbol not in symbols:
                raise InputError(f"a correlation names {symbol!r}, which is not a row", cure=suggest(symbol, symbols))
        if first == second:
            raise InputError(f"a correlation needs two different rows, not {first} twice")
        if frozenset((first, second)) in seen:
            raise InputError(f"the correlation of {first} and {second} is given twice")
        if not -1 <= coefficient <= 1:
            raise InputError(f"the correlation of {first} and {second} is {coefficient:g}, not between -1 and 1")
        seen.add(frozenset((first, second)))
        i, j = symbols.index(first), symbols.index(second)
        matrix[i, j] = matrix[j, i] = coefficient
    if correlations and np.linalg.eigvalsh(matrix)[0] < -1e-9:
        named = ", ".join(dict.fromkeys(symbol for pair in correlations for symbol in pair))
        raise InputError(
            f"the correlations of {named} are impossible together: their matrix is not positive semi-definite",
            cure="A pair that is not listed has a coefficient of 0. If A follows B and B follows C, list A and C too.",
        )
    return matrix


def combined_variance(rows: Iterable[Row], correlations: Correlations) -> Values:
    """In dB squared, by the law of propagation (GUM, equation 16). A pair with a row not among `rows` is left out.

    >>> rows = [Row("F", "antenna factor", 1.2, 1.2, "normal-k2", "certificate"),
    ...         Row("Vr", "receiver reading", 0.8, 0.8, "normal-k1", "repeats")]
    >>> round(float(combined_variance(rows, {("F", "Vr"): 1.0})), 2)  # (0.6 + 0.8) squared
    1.96
    """
    contributions = {row.symbol: (row.u_db, row.sensitivity) for row in rows}
    # Scalars first, so that an array is added to only once for all of them.
    variance: Values = sum(u * u for u, _ in contributions.values() if not isinstance(u, np.ndarray))
    for u, _ in contributions.values():
        if isinstance(u, np.ndarray):
            squared = u * u
            squared += variance
            variance = squared
    for (first, second), coefficient in correlations.items():
        if first in contributions and second in contributions:
            (u_first, c_first), (u_second, c_second) = contributions[first], contributions[second]
            variance = variance + 2 * coefficient * np.sign(c_first * c_second) * u_first * u_second
    return np.maximum(variance, 0.0) if correlations else variance


def applied_correction_db(rows: Iterable[Row]) -> Values:
    """What the rows add to the level, in dB (CISPR 16-4-2, A.1).

    >>> applied_correction_db([Row("dFdir", "directivity", 1, 1, "rectangular", "own", correction_db=0.5)])
    0.5
    """
    return sum((row.sensitivity * row.correction_db for row in rows), 0.0)


@dataclass(frozen=True, eq=False)
class Budget:
    """Rows that add in dB (CISPR 16-4-2, 4.1, equations 1 and 2). The totals are in dB, and arrays if any row is.

    `correlations` maps a pair of symbols to its coefficient, from -1 to 1. A pair that is not listed has 0.

    >>> rows = [Row("F", "antenna factor", 1.2, 1.2, "normal-k2", "certificate"),
    ...         Row("Vr", "receiver reading", 0.8, 0.8, "normal-k1", "repeats")]
    >>> budget = Budget("own", rows)
    >>> round(budget.u_c_db, 2), round(budget.u_lab_db, 2)
    (1.0, 2.0)
    """

    name: str
    rows: tuple[Row, ...]
    correlations: Correlations = field(default_factory=dict)
    _: KW_ONLY
    measurand: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", tuple(self.rows))
        if not self.rows:
            raise InputError("the budget has no rows")
        symbols = [row.symbol for row in self.rows]
        symbol, count = Counter(symbols).most_common(1)[0]
        if count > 1:
            raise InputError(f"the budget has the row {symbol} twice", cure="Give each row a symbol of its own.")
        correlation_matrix(symbols, self.correlations)

    @cached_property
    def u_c_db(self) -> Values:
        """The combined standard uncertainty."""
        return combined_variance(self.rows, self.correlations) ** 0.5

    @property
    def u_lab_db(self) -> Values:
        return COVERAGE_FACTOR * self.u_c_db

    @property
    def shift_db(self) -> Values:
        """The corrections that the rows apply to the level."""
        return applied_correction_db(self.rows)

    @property
    def is_lower_bound(self) -> bool:
        return not all(row.evaluated for row in self.rows)

    def ranked(self) -> list[tuple[Row, float]]:
        """Each row of a budget at one frequency with its share of the variance, the largest first.

        A covariance is split between its two rows, so that the shares add up to 1; a share can then be negative.
        """
        signed = np.copysign(self.contributions_db(), [row.sensitivity for row in self.rows])
        parts = signed * (correlation_matrix([row.symbol for row in self.rows], self.correlations) @ signed)
        shares = parts / parts.sum() if parts.sum() > 1e-18 else np.zeros_like(parts)
        return sorted(zip(self.rows, (shares + 0.0).tolist(), strict=True), key=lambda pair: -pair[1])

    def contributions_db(self) -> FloatArray:
        """|c| u of each row of a budget at one frequency."""
        if any(row.varies for row in self.rows):
            raise InputError("this needs the budget at one frequency, but some of its rows are arrays")
        return np.array([row.u_db for row in self.rows])
