"""The attenuator test, for an instrument with no overload flag: a true level does not rise with less gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from emcpost.trace import Trace
from emcpost.units import DBM_TO_DBUV, LEVEL_UNITS

_STEP_DB = 10.0
_MOST_ATTENUATION_DB = 30.0  # that every such instrument has
# Less gain raises the noise, so only a signal this far above it can be compared.
_ABOVE_NOISE_DB = 30.0
_PREAMPLIFIER_DB = 20.0  # a usual gain
_STRONG_AT_MIXER_DBUV = -30.0 + DBM_TO_DBUV  # well under compression, since the filter shows only part of a wide signal
_ALLOWED_RISE_DB = 1.5  # for the errors of the attenuator and the preamplifier


@dataclass(frozen=True)
class InputGain:
    attenuation_db: float
    preamplifier: bool | None = None  # None: as it is


def gains_to_compare(attenuation_db: float, *, preamplifier_on: bool) -> tuple[InputGain, InputGain] | None:
    """The present gain and a lower one; None if there may be no lower one."""
    present = InputGain(attenuation_db, preamplifier_on or None)
    if attenuation_db + _STEP_DB <= _MOST_ATTENUATION_DB:
        return present, InputGain(attenuation_db + _STEP_DB)
    return (present, InputGain(attenuation_db, preamplifier=False)) if preamplifier_on else None


def is_compressed(
    sweep: Trace, gains: tuple[InputGain, InputGain], read_peak: Callable[[float, InputGain], float]
) -> bool:
    """Reads the sweep's highest point with both gains. False also where no signal is strong enough to tell."""
    level = np.nan_to_num(sweep.level, nan=-np.inf)
    present, lower = gains
    gain_db = _PREAMPLIFIER_DB * bool(present.preamplifier) - present.attenuation_db
    unit, offset_db = LEVEL_UNITS[str(sweep.unit)]
    is_strong = unit == "dBuV" and level.max() + offset_db + gain_db >= _STRONG_AT_MIXER_DBUV
    # An input more sensitive than with the usual 10 dB may be compressed by a signal that the sweep does not show.
    is_sensitive = gain_db > -_STEP_DB
    if not (is_strong or (is_sensitive and level.max() > np.median(level) + _ABOVE_NOISE_DB)):
        return False
    frequency_hz = float(sweep.frequency_hz[level.argmax()])
    with_lower_gain = read_peak(frequency_hz, lower)
    # The present gain is read before and after, so that a signal which varies is not taken for compression.
    return with_lower_gain > max(float(level.max()), read_peak(frequency_hz, present)) + _ALLOWED_RISE_DB
