"""Clause 6: two methods compared through a reference quantity. Arrays are items by frequencies; NaN is missing."""

from dataclasses import dataclass

import numpy as np

from emcpost.errors import InputError
from emcpost.units import FloatArray


@dataclass(frozen=True, eq=False)
class MethodComparison:
    """One value a frequency."""

    k_db: FloatArray
    inherent_alternative_db: FloatArray
    inherent_established_db: FloatArray


def deviation_db(reference_db: FloatArray, result_db: FloatArray) -> FloatArray:
    """Equations 1 and 2: positive where a method reads below the reference quantity."""
    return reference_db - result_db


def mean_deviation_db(deviations_db: FloatArray) -> FloatArray:
    """Equations 3 and 4."""
    return np.nanmean(deviations_db, axis=0)


def inherent_uncertainty_db(deviations_db: FloatArray, *, one_sided: bool = False) -> FloatArray:
    """Equations 5 and 6; or B.6 and B.7, which count only the deviations above the mean."""
    residual_db = deviations_db - mean_deviation_db(deviations_db)
    counted = residual_db > 0 if one_sided else np.isfinite(residual_db)
    count = counted.sum(axis=0)
    no_spread = np.nanmax(np.abs(residual_db), axis=0) < 1e-9
    if one_sided and np.any((count < 2) & ~no_spread):
        raise InputError(
            "the one-sided standard deviation needs two deviations above the mean at every frequency",
            cure="Give more items.",
        )
    return np.sqrt(np.sum(residual_db**2, axis=0, where=counted) / np.maximum(count - 1, 1))


def combined_uncertainty_db(
    instrumentation_db: FloatArray, inherent_db: FloatArray, intrinsic_db: float = 0.0
) -> FloatArray:
    """Equations 7 and 9, from standard uncertainties."""
    return np.sqrt(instrumentation_db**2 + intrinsic_db**2 + inherent_db**2)


def expanded_uncertainty_db(combined_db: FloatArray, coverage_factor: float) -> FloatArray:
    """Equations 8 and 10."""
    return coverage_factor * combined_db


def conversion_factor_db(alternative_deviation_db: FloatArray, established_deviation_db: FloatArray) -> FloatArray:
    """Equation 11 for single items, or 12 for the mean deviations. It equals established less alternative (14)."""
    return alternative_deviation_db - established_deviation_db


def compare_methods(
    reference_db: FloatArray, established_db: FloatArray, alternative_db: FloatArray, *, one_sided: bool = False
) -> MethodComparison:
    """6.4 to 6.6 and 6.8. An item counts at a frequency only if it has all three results there: means over
    different items would not be comparable."""
    complete = np.isfinite(reference_db + established_db + alternative_db)
    if np.any(complete.sum(axis=0) < 2):
        raise InputError("a standard deviation needs at least two items with all three results at every frequency")
    reference_db = np.where(complete, reference_db, np.nan)
    alternative = deviation_db(reference_db, alternative_db)
    established = deviation_db(reference_db, established_db)
    return MethodComparison(
        conversion_factor_db(mean_deviation_db(alternative), mean_deviation_db(established)),
        inherent_uncertainty_db(alternative, one_sided=one_sided),
        inherent_uncertainty_db(established, one_sided=one_sided),
    )
