"""Clause 7: two methods compared in a round robin. Arrays are items x laboratories x frequencies; NaN is missing."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from emcpost.errors import InputError
from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.units import FloatArray

FEWEST_LABORATORIES = 5  # 7.1


@dataclass(frozen=True, eq=False)
class RoundRobin:
    """Every uncertainty is expanded, k = 2, and is one figure for the whole range."""

    frequency_hz: FloatArray  # those at which K is known
    mean_k_db: FloatArray  # equation 19
    k_db: FloatArray  # the same, or its trend line
    laboratories: FloatArray  # items x frequencies: how many gave both results, or 0 where the item is not counted
    u_k_db: float
    u_sc_established_db: float
    u_sc_alternative_db: float
    u_eut_db: float

    @property
    def u_atm_db(self) -> float:
        return alternative_uncertainty_db(self.u_eut_db, self.u_sc_alternative_db)


def conversion_factors_db(established_db: FloatArray, alternative_db: FloatArray) -> FloatArray:
    """Equation 18, with the sign of equations 14 and 15. As printed, it would move the limit the wrong way."""
    return established_db - alternative_db


def trend_db(frequency_hz: FloatArray, k_db: FloatArray) -> FloatArray:
    """C.4.1: the least-squares polynomial of second order in frequency."""
    if frequency_hz.size < 4:
        raise InputError("a second-order trend needs at least four frequencies")
    return np.asarray(Polynomial.fit(frequency_hz, k_db, 2)(frequency_hz))


def spread_db(deviations_db: FloatArray) -> float:
    """Equations 21 and 22, 25 and 26, or 30 and 31: twice the standard deviation of every deviation there is."""
    return COVERAGE_FACTOR * float(np.std(deviations_db[np.isfinite(deviations_db)], ddof=1))


def compliance_uncertainty_db(level_db: FloatArray) -> float:
    """Equations 23 to 26. A reading with no other laboratory's beside it deviates by nothing, and is not counted."""
    return spread_db(_mean(level_db, axis=1, fewest=2)[:, None] - level_db)


def alternative_uncertainty_db(u_eut_db: float, u_sc_alternative_db: float) -> float:
    """Equation 32."""
    return math.hypot(u_eut_db, u_sc_alternative_db)


def analyse_round_robin(
    frequency_hz: FloatArray, established_db: FloatArray, alternative_db: FloatArray, *, trend: bool = False
) -> RoundRobin:
    """7.2. An item counts at a frequency where two laboratories or more gave both results. Each item weighs the same
    in K, however many gave them; with no cell missing, that is equation 19."""
    factors_db = conversion_factors_db(established_db, alternative_db)
    by_item_db = _mean(factors_db, axis=1, fewest=2)
    counted = np.isfinite(by_item_db)
    if not np.any(counted.sum(axis=0) >= 2):
        raise InputError(
            "there is no frequency at which two items were each measured by both methods in two laboratories, "
            "so the spread between items (U_EUT) cannot be found",
            cure="Give more items, and list every laboratory's readings at the same nominal frequencies.",
        )
    known = counted.any(axis=0)
    factors_db = np.where(counted[:, None], factors_db, np.nan)[..., known]
    by_item_db, counted = by_item_db[:, known], counted[:, known]
    mean_k_db = _mean(by_item_db, axis=0)
    k_db = trend_db(frequency_hz[known], mean_k_db) if trend else mean_k_db
    # An item alone at a frequency is its own mean there, and would only water the spread down.
    compared = counted.sum(axis=0) >= (1 if trend else 2)
    return RoundRobin(
        frequency_hz[known],
        mean_k_db,
        k_db,
        np.isfinite(factors_db).sum(axis=1),
        u_k_db=spread_db(k_db - factors_db),
        u_sc_established_db=compliance_uncertainty_db(established_db),
        u_sc_alternative_db=compliance_uncertainty_db(alternative_db),
        u_eut_db=spread_db((k_db - by_item_db)[:, compared]),
    )


def _mean(values_db: FloatArray, axis: int, fewest: int = 1) -> FloatArray:
    count = np.isfinite(values_db).sum(axis=axis)
    return np.where(count >= fewest, np.nansum(values_db, axis=axis) / np.maximum(count, 1), np.nan)
