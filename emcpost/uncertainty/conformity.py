"""The probability that a true level lies under its limit (JCGM 106). It informs; the verdict stays with the rule."""

from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.convolution import convolve

_POINTS = 1024  # enough for four decimal places


def conformity_probability(budget: Budget, distance_db: float) -> float:
    """P(true level <= limit) for a budget at one frequency, where `distance_db` is the limit less the level."""
    return convolve(budget, _POINTS).cdf(distance_db)
