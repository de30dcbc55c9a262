"""The distribution of a budget by a seeded Monte Carlo method (GUM Supplement 1), correlated rows included."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from numpy.polynomial import hermite_e, polynomial

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.uncertainty.budget import Budget, correlation_matrix
from emcpost.uncertainty.convolution import correlated_symbols
from emcpost.uncertainty.rows import Row, divisor
from emcpost.units import FloatArray

MIN_TRIALS, MAX_TRIALS = 1000, 10_000_000
_BLOCK = 250_000  # trials drawn at once, which bounds the memory
_COVERAGE = 0.95


@dataclass(frozen=True)
class MonteCarlo:
    trials: int
    seed: int
    u_c_db: float
    interval_95_db: float  # the half-width
    standard_error_db: float  # of that half-width, from sampling
    warnings: tuple[Finding, ...]


def monte_carlo(budget: Budget, trials: int = 1_000_000, seed: int = 0) -> MonteCarlo:
    """The standard uncertainty and the 95 % interval in dB, from random trials (IEC TR 61000-1-6, 4.3).

    `budget` is at one frequency. Each row is centred on zero. Correlated rows keep their own distributions, and are
    joined by a Gaussian copula that gives their coefficients. The same `seed` gives the same result.

    >>> budget = Budget("one row", [Row("x", "a tolerance", 2.0, 2.0, "rectangular", "data sheet")])
    >>> round(monte_carlo(budget, trials=100_000).interval_95_db, 1)
    1.9
    """
    if not MIN_TRIALS <= trials <= MAX_TRIALS:
        raise InputError(f"a Monte Carlo run takes {MIN_TRIALS} to {MAX_TRIALS} trials, not {trials}")
    if seed < 0:
        raise InputError("a seed cannot be negative")
    correlated = correlated_symbols(budget)
    joined = [row for row in budget.rows if row.symbol in correlated]
    alone = [row for row in budget.rows if row.symbol not in correlated and row.u_db]
    correlations = {pair: r for pair, r in budget.correlations.items() if correlated.issuperset(pair)}
    mixing, warnings = _copula(joined, correlation_matrix([row.symbol for row in joined], correlations))

    generator = np.random.default_rng(seed)
    errors_db = np.zeros(trials)
    for start in range(0, trials, _BLOCK):
        block = errors_db[start : start + _BLOCK]
        for row in alone:
            block += row.u_db * _standardised(row, generator.standard_normal(block.size))
        for row, normal in zip(joined, mixing @ generator.standard_normal((len(joined), block.size)), strict=True):
            block += math.copysign(float(row.u_db), row.sensitivity) * _standardised(row, normal)
    # The count of trials inside the interval is binomial.
    scatter = math.sqrt(_COVERAGE * (1 - _COVERAGE) / trials)
    low, half_width_db, high = np.quantile(np.abs(errors_db), [_COVERAGE - scatter, _COVERAGE, _COVERAGE + scatter])
    return MonteCarlo(trials, seed, float(errors_db.std(ddof=1)), float(half_width_db), float(high - low) / 2, warnings)


def _standardised(row: Row, normal: FloatArray) -> FloatArray:
    return normal if row.is_normal else _reshape(row.distribution, normal)


def _reshape(distribution: str, normal: FloatArray) -> FloatArray:
    """Standard normal values as the same quantiles of a bounded distribution whose standard deviation is 1."""
    from scipy.special import erf

    uniform = erf(normal / math.sqrt(2))  # from -1 to 1
    if distribution == "triangular":
        uniform = np.copysign(1 - np.sqrt(1 - np.abs(uniform)), uniform)
    elif distribution == "u-shaped":
        uniform = np.sin(uniform * (np.pi / 2))
    return uniform * divisor(distribution)


@cache
def _hermite_series(distribution: str | None, terms: int = 32) -> FloatArray:
    """Of `_reshape`, normalised; None is the normal distribution."""
    nodes, weights = hermite_e.hermegauss(120)
    values = nodes if distribution is None else _reshape(distribution, nodes)
    norms = np.sqrt([float(math.factorial(order)) for order in range(terms)])
    series = (weights * values) @ hermite_e.hermevander(nodes, terms - 1) / norms
    return series / np.linalg.norm(series)


def _copula(rows: Sequence[Row], wanted: FloatArray) -> tuple[FloatArray, tuple[Finding, ...]]:
    """What mixes independent normal values so that, once reshaped, they have the `wanted` correlations."""
    if not rows:
        return np.empty((0, 0)), ()
    series = [_hermite_series(None if row.is_normal else row.distribution) for row in rows]
    pairs = list(combinations(range(len(rows)), 2))
    grid = np.linspace(-1, 1, 2001)
    normal = np.eye(len(rows))
    # Mehler's formula: reshaping turns a correlation r into the sum of a_k b_k r^k.
    for i, j in pairs:
        normal[i, j] = normal[j, i] = np.interp(wanted[i, j], polynomial.polyval(grid, series[i] * series[j]), grid)
    values, vectors = np.linalg.eigh(normal)
    # The symmetric root is unique, so a seed gives the same run whichever eigenvectors the library picks.
    mixing = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    reached = {(i, j): polynomial.polyval(mixing[i] @ mixing[j], series[i] * series[j]) for i, j in pairs}
    return mixing, tuple(
        caution(
            "correlation-not-reached",
            f"the distributions of {rows[i].symbol} and {rows[j].symbol} cannot be given a correlation of "
            f"{wanted[i, j]:g}; the Monte Carlo run has {value:.3f}",
        )
        for (i, j), value in reached.items()
        if abs(value - wanted[i, j]) > 0.005
    )
