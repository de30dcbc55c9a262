"""The distribution of a sum of independent rows, by numerical convolution. It needs numpy alone."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from emcpost.uncertainty.budget import Budget, combined_variance
from emcpost.uncertainty.rows import divisor
from emcpost.units import FloatArray

_NORMAL_REACH = 7.0  # standard deviations: what lies beyond is about 1e-12


@dataclass(frozen=True, eq=False)
class Distribution:
    """P(error <= `error_db`), for an error that is symmetric about zero."""

    error_db: FloatArray
    probability: FloatArray

    def cdf(self, error_db: float) -> float:
        return float(np.interp(error_db, self.error_db, self.probability, left=0.0, right=1.0))

    def half_width_db(self, coverage: float = 0.95) -> float:
        return float(np.interp((1 + coverage) / 2, self.probability, self.error_db))


def correlated_symbols(budget: Budget) -> set[str]:
    """The rows that count, and that are correlated with another that does."""
    counting = {row.symbol for row, u_db in zip(budget.rows, budget.contributions_db(), strict=True) if u_db}
    return {
        symbol
        for pair, coefficient in budget.correlations.items()
        if coefficient and counting.issuperset(pair)
        for symbol in pair
    }


def convolves_exactly(budget: Budget) -> bool:
    correlated = correlated_symbols(budget)
    return all(row.is_normal for row in budget.rows if row.symbol in correlated)


def convolve(budget: Budget, points: int = 16384) -> Distribution:
    """The error of a budget at one frequency, each row centred on zero.

    Correlated rows enter as one normal row of their joint variance, which is exact only if each of them is normal.
    """
    correlated = correlated_symbols(budget)
    normal = [row for row in budget.rows if row.is_normal or row.symbol in correlated]
    bounded = tuple(
        (row.distribution, float(row.u_db) * divisor(row.distribution))
        for row in budget.rows
        if row not in normal and row.u_db
    )
    return _convolve(bounded, math.sqrt(combined_variance(normal, budget.correlations)), points)


@lru_cache(maxsize=64)
def _convolve(bounded: tuple[tuple[str, float], ...], sigma_db: float, points: int) -> Distribution:
    reach_db = sum(half_width_db for _, half_width_db in bounded) + _NORMAL_REACH * sigma_db
    if reach_db == 0:
        return Distribution(np.zeros(1), np.ones(1))
    # Spare cells, one for each row's rounding, keep the circular convolution from wrapping round.
    step_db = reach_db / max(points // 2 - len(bounded) - 2, points // 4)
    edges_db = (np.arange(points + 1) - points // 2 - 0.5) * step_db
    spectrum = np.exp(-2 * (np.pi * sigma_db * np.fft.rfftfreq(points, step_db)) ** 2)
    if bounded:
        scaled = np.clip(edges_db / np.array([half_width_db for _, half_width_db in bounded])[:, None], -1, 1)
        cdfs = np.array([_bounded_cdf(shape, x) for (shape, _), x in zip(bounded, scaled, strict=True)])
        spectrum *= np.fft.rfft(cdfs[:, 1:] - cdfs[:, :-1]).real.prod(axis=0)
    # Each row sits mid-grid, a shift that turns the sign of every odd term. The sum is to be shifted just once.
    if len(bounded) % 2 == 0:
        spectrum[1::2] *= -1
    cumulative = np.concatenate([[0.0], np.fft.irfft(spectrum, points).cumsum()])
    return Distribution(edges_db, np.maximum.accumulate(np.clip(cumulative, 0, 1)))


def _bounded_cdf(shape: str, x: FloatArray) -> FloatArray:
    """On -1 to 1."""
    if shape == "rectangular":
        return (1 + x) / 2
    if shape == "triangular":
        return 0.5 + x * (1 - np.abs(x) / 2)
    return 0.5 + np.arcsin(x) / np.pi
