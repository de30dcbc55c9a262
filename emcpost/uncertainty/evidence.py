"""The limits of Type B rows, from site validation, geometry and noise figures."""

import math
from collections.abc import Sequence

import numpy as np

from emcpost.errors import InputError
from emcpost.uncertainty.figures import figure
from emcpost.uncertainty.rows import Values, parse_distribution


def s_vswr_half_width_db(s_vswr_db: float, distribution: str = "triangular") -> float:
    """The site row above 1 GHz (IEC TR 61000-1-6, A.4, comment 12): method 2, or with ``normal-k3`` method 1."""
    if not s_vswr_db >= 0:
        raise InputError(f"an S_VSWR of {s_vswr_db:g} dB is impossible: it is never negative")
    if parse_distribution(distribution) == "triangular":
        return s_vswr_db / 2
    if parse_distribution(distribution) == "normal-k3":
        return s_vswr_db * figure("s_vswr_deviation_db") / figure("s_vswr_tolerance_db")
    raise InputError(f"a row from S_VSWR is triangular or normal-k3, not {distribution}")


def distance_limits_db(distance_m: float, error_m: float) -> tuple[float, float]:
    """(plus, minus) for a separation that is off by up to `error_m`, in a field that falls as 1/distance.

    It serves the separation and the phase centre alike (IEC TR 61000-1-6, A.4, comments 9 and 14).
    """
    if not 0 <= error_m < distance_m:
        raise InputError(
            f"an error of {error_m:g} m does not fit a distance of {distance_m:g} m",
            cure='A bare number is metres. Write a unit, such as "10 cm".',
        )
    return 20 * math.log10(1 + error_m / distance_m), -20 * math.log10(1 - error_m / distance_m)


def cascade_noise_figure_db(stages: Sequence[tuple[float, float]]) -> float:
    """Of (noise figure, gain) in dB, from the antenna on (CISPR 16-4-2:2018, equation A.2). A loss L is (L, -L)."""
    factor, gain = 1.0, 1.0
    for noise_figure_db, gain_db in stages:
        if not noise_figure_db >= 0:
            raise InputError(f"a noise figure of {noise_figure_db:g} dB is impossible: it is never negative")
        factor += (10 ** (noise_figure_db / 10) - 1) / gain
        gain *= 10 ** (gain_db / 10)
    return 10 * math.log10(factor)


def noise_floor_db(
    noise_figure_db: Values, bandwidth_hz: float, weighting_db: float, factor_db: Values = 0.0
) -> Values:
    """In dBuV, or in dBuV/m where `factor_db` holds an antenna factor (CISPR 16-4-2:2018, equation A.1).

    `weighting_db` is how far the detector reads noise above its rms value. `factor_db` also holds any cable loss
    that the noise figure does not.
    """
    if not bandwidth_hz > 0:
        raise InputError("a noise bandwidth must be positive")
    thermal_db = figure("thermal_noise_dbuv_in_1_hz") + 10 * math.log10(bandwidth_hz)
    return thermal_db + noise_figure_db + weighting_db + factor_db


def noise_deviation_db(signal_to_noise_db: Values) -> Values:
    """How much noise can raise a reading, if the two add as voltages.

    The standards read this from curves that depend on signal and detector. The voltage sum is not their formula,
    but it lies above every value that they quote: 1.58 dB for their 1.1 dB at 14 dB, 0.92 for 0.8 at 19.
    """
    return 20 * np.log10(1 + 10 ** (-signal_to_noise_db / 20))
