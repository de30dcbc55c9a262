"""The attenuator test, for an instrument with no overload flag: a true level does not rise with less gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from emcpost.trace import Trace

_STEP_DB = 10.0
# Less gain raises the noise, so only a signal this far above it can be compared.
_ABOVE_NOISE_DB = 30.0
_ALLOWED_RISE_DB = 1.5  # for the errors of the attenuator and the preamplifier


@dataclass(frozen=True)
class InputGain:
    attenuation_db: float
    preamplifier: bool | None = None  # None: as it is


def gains_to_compare(attenuation_db: float, *, preamplifier_on: bool) -> tuple[InputGain, InputGain] | None:
    """The present gain and a lower one; None if the input is no more sensitive than with the usual 10 dB."""
    is_sensitive = attenuation_db <= 2 * _STEP_DB if preamplifier_on else attenuation_db < _STEP_DB
    return (InputGain(attenuation_db), InputGain(attenuation_db + _STEP_DB)) if is_sensitive else None


def is_compressed(
    sweep: Trace, gains: tuple[InputGain, InputGain], read_peak: Callable[[float, InputGain], float]
) -> bool:
    """Reads the sweep's highest point with both gains. False also where no signal is strong enough to tell."""
    level = np.nan_to_num(sweep.level, nan=-np.inf)
    if not level.max() > np.median(level) + _ABOVE_NOISE_DB:
        return False
    frequency_hz = float(sweep.frequency_hz[level.argmax()])
    present, lower = gains
    with_lower_gain = read_peak(frequency_hz, lower)
    # The present gain is read before and after, so that a signal which varies is not taken for compression.
    return with_lower_gain > max(float(level.max()), read_peak(frequency_hz, present)) + _ALLOWED_RISE_DB
