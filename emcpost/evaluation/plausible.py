"""What real benches and real data are like, for the checks to hold a measurement against."""

import math

import numpy as np

from emcpost.correction.chain import Chain
from emcpost.units import REFERENCE_OHM, BoolArray, FloatArray

# An antenna of gain G has the factor 20 lg(f/MHz) - 29.8 - G in 50 ohm.
_ISOTROPIC_FACTOR_AT_1_MHZ_DB = -29.8
# Far more than any antenna for emission tests has: 20 dBi up to 1 GHz, and 10 dB more for each decade above.
_MOST_GAIN_DBI = 20.0
_FREE_SPACE_OHM = 376.7
NOMINAL_WITHIN_DB = 3.0  # a part lies this near the figure on its label


def least_factor_db(unit: str, frequency_hz: FloatArray) -> FloatArray:
    """From dBuV to `unit`. A passive network adds no gain, and a probe's transfer impedance is under 50 ohm."""
    if unit in ("dBuV/m", "dBuA/m"):
        megahertz = np.maximum(frequency_hz, 1.0) / 1e6
        gain_dbi = _MOST_GAIN_DBI + 10 * np.log10(np.maximum(megahertz / 1000, 1.0))
        electric_db = 20 * np.log10(megahertz) + _ISOTROPIC_FACTOR_AT_1_MHZ_DB - gain_dbi
        return electric_db - (20 * math.log10(_FREE_SPACE_OHM) if unit == "dBuA/m" else 0.0)
    per_ohm_db = {"dBuA": 20, "dBpW": 10}.get(unit, 0)
    return np.full(frequency_hz.shape, -per_ohm_db * math.log10(REFERENCE_OHM))


def transducer_factor_db(chain: Chain, frequency_hz: FloatArray, position: str | None) -> FloatArray:
    """At sorted frequencies. NaN where none is named; one figure for an applied factor may be a mere placeholder."""
    factor_db = np.full(frequency_hz.shape, np.nan)
    for span, points in chain.bench(position).divide(frequency_hz):
        for part in span.parts:
            if part.kind.is_transducer and (not part.applied or np.ptp(part.correction_db.value) > 0):
                factor_db[points] = part.correction_db.at(frequency_hz[points])
    return factor_db


def is_noisy(level: FloatArray) -> bool:
    """Whether the readings go up and down as measured ones do, rather than follow a formula."""
    rise_db = np.diff(np.nan_to_num(level, posinf=0.0, neginf=0.0))
    turns = np.count_nonzero((np.sign(rise_db[1:]) * rise_db[:-1] < 0) & (np.abs(rise_db[1:]) > 0.1))
    return bool(turns > max(level.size / 10, 10))


def longest_run(mask: BoolArray) -> tuple[int, int]:
    """The start and the stop of the longest unbroken stretch of true values."""
    if not mask.any():
        return 0, 0
    starts, stops = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).T
    longest = (stops - starts).argmax()
    return int(starts[longest]), int(stops[longest])
